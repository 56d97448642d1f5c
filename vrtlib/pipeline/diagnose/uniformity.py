"""A test that a design of the user's own gives each run independent uniforms."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from vrtlib import harness
from vrtlib._types import Floats
from vrtlib.estimators.assumptions import contradicted
from vrtlib.estimators.messages import Message
from vrtlib.harness import Execution, Plan, Recorder, Source

_VALUES = 2**19  # So many show a mean that is off by about 0.005, in a few hundredths of a second.
# The first is enough for Student's test, and the others keep it quick. All three are our judgement.
_LEAST_UNITS, _MOST_INPUTS, _DEGREE = 32, 32, 4


def non_uniformity(source: Source, unit: int) -> list[Message]:
    """Draw some units, and test moments whose mean is 0 under independent uniforms.

    They are each input's first Legendre polynomials, and the products of neighbouring inputs. No
    model is run.
    """
    inputs = np.flatnonzero(source.chosen)[:_MOST_INPUTS]
    if type(source.design).__module__.startswith("vrtlib.") or not inputs.size:
        return []

    def moments(block: Floats) -> dict[str, Any]:
        centred = 2 * block[inputs] - 1
        polynomials = legendre.legvander(centred.T, _DEGREE).T[1:].reshape(-1, block.shape[1])
        return {"uniform on (0, 1)": polynomials, "independent": centred[1:] * centred[:-1]}

    units = max(_VALUES // (unit * source.chosen.size), _LEAST_UNITS)
    plan = Plan(items=units, item_runs=unit, unit=unit, cell=unit)
    records = harness.collect(source, plan, Execution(0, 1, progress=False), Recorder(moments))
    for fault, averages in records.arrays.items():
        is_fixed = np.ptp(averages, axis=1) < 1e-12  # A design may balance a moment exactly.
        is_wrong = contradicted(averages, np.zeros(len(averages)))
        if np.where(is_fixed, np.abs(averages[:, 0]) > 1e-9, is_wrong).any():
            text = (
                f"The inputs of a run under the design {source.design!r} are not {fault}, so the "
                "estimates are biased."
            )
            return [Message(text)]
    return []
