"""Methods: a design, whether to condition, and what to do with the controls."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

from vrtlib._validation import suggestion
from vrtlib.designs import Antithetic, Design, Independent, LatinHypercube, Sobol
from vrtlib.models.base import BaseModel, CannotConditionError
from vrtlib.targets import Mean, Quantile, Target

MethodLike: TypeAlias = str | Design | Sequence[str | Design]

_DESIGNS = {"direct": Independent(), "av": Antithetic(), "lhs": LatinHypercube(), "sobol": Sobol()}
_PROCEDURES = {"cv": "classical", "split": "split"}
_WORDS = [*_DESIGNS, "ce", *_PROCEDURES]
# Scrambling costs as much for each input as some thousands of variates, and with this many inputs
# a few hundred Sobol points are balanced in little more than a Latin hypercube is.
_AUTO_SOBOL_INPUTS = 2048


@dataclass(frozen=True)
class Method:
    """A parsed method. `control` is "cv", "split" or empty."""

    design: Design
    conditional: bool = False
    control: str = ""

    @property
    def procedure(self) -> str:
        """The control-variate procedure, or nothing."""
        return _PROCEDURES.get(self.control, "")

    def __str__(self) -> str:
        words = []
        if self.conditional:
            words.append("ce")
        design = _word(self.design)
        if design != "direct":
            words.append(design)
        if self.control:
            words.append(self.control)
        return "+".join(words) or "direct"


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
        raise ValueError(f"target must be Mean(), Probability(t) or Quantile(r), not {target!r}")
    if isinstance(method, str) and method.strip().lower() == "auto":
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
    if has_sections(target) and (parsed.conditional or parsed.control):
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
                f"and {word!r} is not one{suggestion(word, _WORDS)}"
            )

    designs += [_DESIGNS[word] for word in words if word in _DESIGNS]
    controls = [word for word in words if word in _PROCEDURES]
    if len(designs) > 1 or len(controls) > 1 or words.count("ce") > 1:
        raise ValueError(
            f"method takes at most one design, one 'ce' and one of 'cv' and 'split', not {method!r}"
        )
    return Method(
        design=designs[0] if designs else Independent(),
        conditional="ce" in words,
        control=controls[0] if controls else "",
    )


def _automatic(model: BaseModel, target: Target, n: int) -> Method:
    """Condition if the model can, and take the most even design that suits its size.

    Controls are left out: an even design has already removed the additive part of the response,
    which is what they would predict.
    """
    conditional = None
    if not has_sections(target):
        with suppress(CannotConditionError):
            conditional = model.conditional(mean=isinstance(target, Mean))
    inputs = (conditional or model).drawn.size
    is_power_of_two = n.bit_count() <= 1
    design = Sobol() if is_power_of_two and inputs <= _AUTO_SOBOL_INPUTS else LatinHypercube()
    return Method(design, conditional is not None)
