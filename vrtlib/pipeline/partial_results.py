"""Letting an error carry the evaluations that came before it."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from vrtlib.models.function import Model, evaluations_so_far, with_history

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def keeping_evaluations(experiment: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Give any error from `experiment` the ``inputs`` and ``responses`` of a `Model` so far."""

    @wraps(experiment)
    def keeping(*arguments: Any, **named: Any) -> Result:
        arguments = tuple(map(with_history, arguments))
        named = {name: with_history(value) for name, value in named.items()}
        try:
            return experiment(*arguments, **named)
        except BaseException as error:  # An interruption loses runs too.
            models = [it for it in [*arguments, *named.values()] if isinstance(it, Model)]
            inputs, responses = [], []
            for model in models:
                found = evaluations_so_far(model)
                inputs.append(found[0])
                responses.append(found[1])
            if runs := sum(map(len, responses)):
                is_pair = len(models) > 1
                vars(error)["inputs"] = inputs if is_pair else inputs[0]
                vars(error)["responses"] = responses if is_pair else responses[0]
                error.add_note(
                    f"This error's inputs and responses hold the {runs:,} evaluations before it. "
                    "They include trial calls and pilots, so they are not a plain random sample."
                )
            raise

    return keeping
