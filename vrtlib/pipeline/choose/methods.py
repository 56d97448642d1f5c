"""The words of a method, and what combines with what."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from vrtlib._validation import suggestion
from vrtlib.designs import Antithetic, Design, Independent, LatinHypercube, Sobol, Stratified
from vrtlib.estimators.messages import Message
from vrtlib.models.base import BaseModel, NotApplicableError
from vrtlib.pipeline.choose.conditionals import contradictions
from vrtlib.pipeline.estimands import Estimand
from vrtlib.pipeline.run.procedure import CONTROL_WORDS, Procedure
from vrtlib.targets import ExpectedShortfall, Mean, Target, has_sections
from vrtlib.techniques.base import Technique
from vrtlib.techniques.conditioning import Conditioning
from vrtlib.techniques.direct import Direct
from vrtlib.techniques.importance import ImportanceSampling
from vrtlib.techniques.line_sampling import LineSampling
from vrtlib.techniques.neyman import Neyman
from vrtlib.techniques.pilot import Pilot
from vrtlib.techniques.rotation import Rotation

MethodLike: TypeAlias = str | Design | Sequence[str | Design | type[Technique]]

# Every technique takes any design whose runs have equal weights. This is what else it takes. One
# that is not listed takes control variates and an expected shortfall.
_CONTROLS, _NEYMAN = "control variates", "Neyman's allocation"
_SECTIONS, _DIFFERENCE = "a quantile's sections", "a difference"
_OUTPUTS, _SHORTFALL = "several outputs", "an expected shortfall"
_COMBINES_WITH: dict[type[Technique], set[str]] = {
    Direct: {_CONTROLS, _NEYMAN, _SECTIONS, _DIFFERENCE, _OUTPUTS, _SHORTFALL},
    Conditioning: {_CONTROLS, _NEYMAN, _DIFFERENCE, _OUTPUTS},
    Rotation: {_CONTROLS, _NEYMAN, _SECTIONS, _OUTPUTS, _SHORTFALL},
    ImportanceSampling: {_CONTROLS, _SHORTFALL},
    LineSampling: set(),
}
# Controls and Neyman's allocation weight the runs, so they rule out these.
_NEED_EQUAL_WEIGHTS = {_SECTIONS, _DIFFERENCE}

_DESIGNS = {"direct": Independent(), "av": Antithetic(), "lhs": LatinHypercube(), "sobol": Sobol()}
_TECHNIQUES = {technique.word: technique for technique in _COMBINES_WITH if technique.word}
_WORDS = [*_DESIGNS, *_TECHNIQUES, *CONTROL_WORDS]
# What other books and packages call them, with only the letters kept.
_OTHER_NAMES = {
    "direct": ["mc", "montecarlo", "crude", "plain", "naive", "iid", "independent", "random"],
    "av": ["antithetic", "antitheticvariates"],
    "lhs": ["lh", "latin", "latinhypercube", "hypercube"],
    "sobol": ["qmc", "rqmc", "quasi", "quasimontecarlo", "halton", "lattice"],
    "ce": ["cmc", "conditional", "conditioning", "conditionalexpectation"],
    "line": ["ls", "linesampling", "preintegration"],
    "rotate": ["rotation", "pca", "bridge", "brownianbridge", "activesubspace"],
    "is": ["importance", "importancesampling", "crossentropy"],
    "cv": ["control", "controls", "controlvariates"],
}


@dataclass(frozen=True)
class Method:
    """A parsed method. `control` is "cv", "split" or empty."""

    design: Design
    technique: type[Technique] = Direct
    control: str = ""

    @property
    def is_neyman(self) -> bool:
        """Whether the design allocates its runs by Neyman's rule."""
        return isinstance(self.design, Stratified) and self.design.allocation == "neyman"

    @property
    def words(self) -> tuple[str, ...]:
        """The words for the technique and the design. A design that has none is described."""
        design = repr(self.design)
        for word, default in _DESIGNS.items():
            if self.design.on is None and self.design == default:
                design = word
        return tuple(word for word in (self.technique.word, design) if word not in ("", "direct"))

    def __str__(self) -> str:
        return "+".join(filter(None, [*self.words, self.control])) or "direct"

    def check(self, model: BaseModel, targets: list[Target], is_difference: bool) -> None:
        """Raise NotApplicableError if the parts of this method and its task do not combine."""
        parts = {
            _CONTROLS: bool(self.control),
            _NEYMAN: self.is_neyman,
            _SECTIONS: any(map(has_sections, targets)),
            _DIFFERENCE: is_difference,
            _OUTPUTS: bool(model.outputs),
            _SHORTFALL: any(isinstance(target, ExpectedShortfall) for target in targets),
        }
        if model.outputs and self.is_neyman:
            raise NotApplicableError("it takes one output at a time, as in model['name']")
        allowed = _COMBINES_WITH.get(self.technique, {_CONTROLS, _SHORTFALL})
        for part in filter(parts.get, parts):
            if part in _NEED_EQUAL_WEIGHTS and (self.control or self.is_neyman):
                raise NotApplicableError(
                    f"{part} takes a design with equal weights, and no controls"
                )
            if part not in allowed:
                takes = ["a design whose runs have equal weights", *sorted(allowed)]
                raise NotApplicableError(
                    f"'{self.technique.word}' combines only with {', or '.join(takes)}, "
                    f"and not with {part}"
                )
        if self.control and not model.control_means.size:
            raise NotApplicableError("the model has no controls")

    def apply(
        self,
        model: BaseModel,
        estimands: tuple[Estimand, ...],
        pilot: Pilot,
        is_difference: bool = False,
    ) -> Procedure:
        """Return the procedure that is ready to run, once any pilot has been made."""
        targets = [estimand.target for estimand in estimands]
        try:
            self.check(model, targets, is_difference)
            mistakes = model.cautions(pilot.trial_runs)  # First, as its errors are the clearest.
            if self.is_neyman:
                technique: Technique = Neyman(model, targets, self.design, pilot, self.technique)
            else:
                technique = self.technique(model, targets, self.design, pilot)
        except NotApplicableError as reason:
            raise NotApplicableError(f"method '{self}' does not apply: {reason}") from None
        if self.technique is Conditioning and model.is_users_own:
            technique.messages += contradictions(model, targets, pilot)
        controls = tuple(range(model.control_means.size if self.control else 0))
        messages = (*map(Message, mistakes), *_without_mean(model, targets), *technique.messages)
        return Procedure(technique, estimands, self.words, self.control, controls, messages)


def _without_mean(model: BaseModel, targets: list[Target]) -> list[Message]:
    """Warn if a mean is asked of a response whose inputs do not all have one."""
    needs_mean = any(isinstance(target, Mean | ExpectedShortfall) for target in targets)
    if not needs_mean or not model.inputs_without_mean:
        return []
    text = (
        f"The input {model.inputs_without_mean[0]!r} has no mean, so the response may have none "
        "either. Unless the response is bounded, ask for a quantile or a probability."
    )
    return [Message(text)]


def is_auto(method: MethodLike) -> bool:
    """Say whether the choice of a method is left to us."""
    return isinstance(method, str) and method.strip().lower() == "auto"


def parse(method: MethodLike) -> Method:
    """Read words joined by "+", a design, or a sequence of those and a technique's class."""
    designs: list[Design] = []
    techniques: list[type[Technique]] = []
    words: list[str] = []
    parts = method if isinstance(method, list | tuple) else [method]
    for part in parts:
        if isinstance(part, Design):
            designs.append(part)
        elif isinstance(part, type) and issubclass(part, Technique):
            techniques.append(part)
        elif isinstance(part, str):
            words += [word.strip().lower() for word in part.split("+")]
        else:
            raise ValueError(f"method must be text such as 'ce+lhs', or a design, not {part!r}")
    for word in words:
        if word not in _WORDS:
            raise ValueError(
                f"method joins words from {', '.join(_WORDS)} with '+', "
                f"and {word!r} is not one{_hint(word)}"
            )

    designs += [_DESIGNS[word] for word in words if word in _DESIGNS]
    techniques += [technique for word, technique in _TECHNIQUES.items() if word in words]
    controls = [word for word in words if word in CONTROL_WORDS]
    if len(designs) > 1 or len(techniques) > 1 or len(controls) > 1:
        raise ValueError(
            f"method takes at most one design, one of {', '.join(_TECHNIQUES)}, "
            f"and one of cv and split, not {method!r}"
        )
    return Method(
        design=designs[0] if designs else Independent(),
        technique=techniques[0] if techniques else Direct,
        control=controls[0] if controls else "",
    )


def parse_design(design: str | Design) -> Method:
    """Read a method that must be a design and nothing more."""
    method = parse(design)
    if method.technique is not Direct or method.control or method.is_neyman:
        raise ValueError(f"design must be a design alone, with equal weights, not '{method}'")
    return method


def _hint(word: str) -> str:
    """Suggest what an unknown word may have meant."""
    letters = "".join(filter(str.isalpha, word))
    for ours, others in _OTHER_NAMES.items():
        if letters in others:
            return f"; did you mean {ours!r}?"
    if letters.startswith("strat"):
        return "; for stratified sampling, give a design such as Stratified(10, on=0)"
    if letters in ("crn", "common", "commonrandomnumbers"):
        return "; for common random numbers, call difference(a, b, target)"
    return suggestion(word, _WORDS)
