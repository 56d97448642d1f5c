"""Methods: a design, whether to condition or to weight, and what to do with the controls."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

from vrtlib._validation import suggestion
from vrtlib.designs import Antithetic, Design, Independent, LatinHypercube, Sobol, Stratified
from vrtlib.models.base import BaseModel, CannotConditionError
from vrtlib.targets import Mean, Quantile, Target

MethodLike: TypeAlias = str | Design | Sequence[str | Design]

_DESIGNS = {"direct": Independent(), "av": Antithetic(), "lhs": LatinHypercube(), "sobol": Sobol()}
_PROCEDURES = {"cv": "classical", "split": "split"}
_WORDS = [*_DESIGNS, "ce", "line", "is", *_PROCEDURES]
# What other books and packages call them, with only the letters kept.
_OTHER_NAMES = {
    "direct": ["mc", "montecarlo", "crude", "plain", "naive", "iid", "independent", "random"],
    "av": ["antithetic", "antitheticvariates"],
    "lhs": ["lh", "latin", "latinhypercube", "hypercube"],
    "sobol": ["qmc", "rqmc", "quasi", "quasimontecarlo", "halton", "lattice"],
    "ce": ["cmc", "conditional", "conditioning", "conditionalexpectation"],
    "line": ["ls", "linesampling", "preintegration"],
    "is": ["importance", "importancesampling", "crossentropy"],
    "cv": ["control", "controls", "controlvariates"],
}
# With this many inputs, a few hundred Sobol points are no more even than a Latin hypercube.
MANY_INPUTS = 2048


@dataclass(frozen=True)
class Method:
    """A parsed method. `control` is "cv", "split" or empty."""

    design: Design
    conditional: bool = False
    control: str = ""
    importance: bool = False
    line: bool = False

    @property
    def procedure(self) -> str:
        """The control-variate procedure, or nothing."""
        return _PROCEDURES.get(self.control, "")

    @property
    def is_weighted(self) -> bool:
        """Whether the runs have unequal weights."""
        return self.importance or is_neyman(self.design)

    @property
    def is_design_alone(self) -> bool:
        """Whether it simply averages or sorts the responses of its design."""
        return not (self.conditional or self.line or self.control or self.is_weighted)

    def __str__(self) -> str:
        words = []
        if self.conditional:
            words.append("ce")
        if self.line:
            words.append("line")
        if self.importance:
            words.append("is")
        design = _word(self.design)
        if design != "direct":
            words.append(design)
        if self.control:
            words.append(self.control)
        return "+".join(words) or "direct"


def is_neyman(design: Design) -> bool:
    """Say whether a design allocates its runs by Neyman's rule."""
    return isinstance(design, Stratified) and design.allocation == "neyman"


def is_auto(method: MethodLike) -> bool:
    """Say whether the choice of a method is left to us."""
    return isinstance(method, str) and method.strip().lower() == "auto"


def _word(design: Design) -> str:
    """Return a design's word, or its full description if no word stands for it."""
    if design.on is None:
        for word, default in _DESIGNS.items():
            if design == default:
                return word
    return repr(design)


def resolve(method: MethodLike, model: Any, target: Any, n: int = 0) -> Method:
    """Parse `method` and check that it applies. A given `n` must suit one design of ``auto``."""
    if not isinstance(model, BaseModel):
        hint = "; wrap a function as Model(function, dimension)" if callable(model) else ""
        raise ValueError(f"model must be one of vrtlib's models, not {type(model).__name__}{hint}")
    if not isinstance(target, Target):
        raise ValueError(
            f"target must be Mean(), Probability(t), Exceedance(t) or Quantile(r), not {target!r}"
        )
    if is_auto(method):
        return _automatic(model, target, n)

    parsed = parse(method)
    if parsed.conditional:
        try:
            model.conditional(mean=isinstance(target, Mean))
        except CannotConditionError as reason:
            message = f"method '{parsed}' does not apply: {reason}; leave out 'ce'"
            raise ValueError(message) from None
    if parsed.control and not model.control_means.size:
        raise ValueError(f"method '{parsed}' does not apply: the model has no controls")
    if parsed.line and isinstance(target, Mean):
        raise ValueError(
            f"method '{parsed}' does not apply: it gives the cdf, not the mean; leave out 'line'"
        )
    if has_sections(target) and not parsed.is_design_alone:
        raise ValueError(f"method '{parsed}' inverts a cdf, so it does not take sections")
    return parsed


def has_sections(target: Target) -> bool:
    """Say whether the target is a quantile that is averaged over sections."""
    return isinstance(target, Quantile) and target.sections > 1


def parse(method: MethodLike) -> Method:
    """Read words joined by "+", a design, or a sequence of those."""
    designs: list[Design] = []
    words: list[str] = []
    parts = method if isinstance(method, list | tuple) else [method]
    for part in parts:
        if isinstance(part, Design):
            designs.append(part)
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
    controls = [word for word in words if word in _PROCEDURES]
    if len(designs) > 1 or len(controls) > 1 or words.count("ce") > 1:
        raise ValueError(
            f"method takes at most one design, one 'ce' and one of 'cv' and 'split', not {method!r}"
        )
    if "is" in words and ("ce" in words or any(map(is_neyman, designs))):
        raise ValueError("method 'is' combines with neither 'ce' nor Neyman's allocation")
    if "line" in words and ({"ce", "is", *controls} & set(words) or any(map(is_neyman, designs))):
        raise ValueError("method 'line' combines only with a design whose runs have equal weights")
    return Method(
        design=designs[0] if designs else Independent(),
        conditional="ce" in words,
        control=controls[0] if controls else "",
        importance="is" in words,
        line="line" in words,
    )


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


def _automatic(model: BaseModel, target: Target, n: int) -> Method:
    """Condition if the model can, and take the most even design that suits its size.

    A pilot may then improve on this; see `choice`. It leaves out the built-in models' controls,
    which are additive: an even design has already removed what they would predict.
    """
    conditional = None
    if not has_sections(target):
        with suppress(CannotConditionError):
            conditional = model.conditional(mean=isinstance(target, Mean))
    inputs = (conditional or model).drawn.size
    is_power_of_two = n.bit_count() <= 1
    design = Sobol() if is_power_of_two and inputs <= MANY_INPUTS else LatinHypercube()
    return Method(design, conditional is not None)
