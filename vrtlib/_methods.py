"""Methods: a design, whether to condition, and what to do with the controls."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from vrtlib._validation import suggestion
from vrtlib.designs import Antithetic, Design, Independent, LatinHypercube, Sobol
from vrtlib.models.base import BaseModel
from vrtlib.targets import Mean, Probability, Quantile, Target

MethodLike: TypeAlias = str | Design | Sequence[str | Design]

_DESIGNS = {kind._name: kind for kind in (Independent, Antithetic, LatinHypercube, Sobol)}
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
        plain = self.design.on is None and getattr(self.design, "group_size", None) is None
        design = self.design._name if plain else repr(self.design)
        words = ["ce" * self.conditional, design * (design != "direct"), self.control]
        return "+".join(filter(None, words)) or "direct"


def resolve(method: MethodLike, model: Any, target: Any, n: int = 0) -> Method:
    """Parse `method` and check that it applies. A given `n` must suit one design of ``auto``."""
    if not isinstance(model, BaseModel):
        hint = "; wrap a function as Model(function, dimension)" if callable(model) else ""
        raise ValueError(f"model must be one of vrtlib's models, not {type(model).__name__}{hint}")
    if not isinstance(target, Mean | Probability | Quantile):
        raise ValueError(f"target must be Mean(), Probability(t) or Quantile(r), not {target!r}")
    if isinstance(method, str) and method.strip().lower() == "auto":
        return _automatic(model, target, n)
    parsed = parse(method)
    if parsed.conditional and (reason := model._refuses_conditioning(isinstance(target, Mean))):
        raise ValueError(f"method '{parsed}' does not apply: {reason}; leave out 'ce'")
    if parsed.control and not model.control_means.size:
        raise ValueError(f"method '{parsed}' does not apply: the model has no controls")
    if getattr(target, "sections", 1) > 1 and (parsed.conditional or parsed.control):
        raise ValueError(f"method '{parsed}' inverts a cdf, so it does not take sections")
    return parsed


def parse(method: MethodLike) -> Method:
    """Read words joined by "+", a design, or a sequence of those."""
    designs: list[Design] = []
    controls: list[str] = []
    conditional: list[str] = []
    for part in method if isinstance(method, list | tuple) else [method]:
        if isinstance(part, Design):
            designs.append(part)
            continue
        if not isinstance(part, str):
            raise ValueError(f"method must be text such as 'ce+lhs', or a design, not {part!r}")
        for word in (word.strip().lower() for word in part.split("+")):
            if word in _DESIGNS:
                designs.append(_DESIGNS[word]())
            elif word in _WORDS:
                (conditional if word == "ce" else controls).append(word)
            else:
                raise ValueError(
                    f"method joins words from {', '.join(_WORDS)} with '+', "
                    f"and {word!r} is not one{suggestion(word, _WORDS)}"
                )
    if max(len(designs), len(controls), len(conditional)) > 1:
        raise ValueError(
            f"method takes at most one design, one 'ce' and one of 'cv' and 'split', not {method!r}"
        )
    return Method(designs[0] if designs else Independent(), bool(conditional), "".join(controls))


def _automatic(model: BaseModel, target: Target, n: int) -> Method:
    """Condition if the model can, and take the most even design that suits its size.

    Controls are left out: an even design has already removed the additive part of the response,
    which is what they would predict.
    """
    conditional = not model._refuses_conditioning(isinstance(target, Mean))
    conditional &= getattr(target, "sections", 1) == 1
    balanced = n & (n - 1) == 0 and model._rows(conditional).size <= _AUTO_SOBOL_INPUTS
    return Method(Sobol() if balanced else LatinHypercube(), conditional)
