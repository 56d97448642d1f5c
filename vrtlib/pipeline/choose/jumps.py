"""A search for a jump that two nearly equal models have in different places, as at a barrier.

The few runs that fall between the two places can make up much of the difference. If none does, the
paired runs look smooth, and nothing in them shows what is missing.
"""

import numpy as np

from vrtlib._types import Floats
from vrtlib._validation import generator
from vrtlib.models.base import to_uniforms
from vrtlib.pipeline.estimands import Estimand
from vrtlib.pipeline.run.common_numbers import Pair
from vrtlib.techniques.pilot import Pilot

_HALVINGS = 22  # They narrow a segment to about a millionth of a standard deviation.
_LEAST_SEGMENTS, _MOST_SEGMENTS = 2, 16  # The tests hold these on barrier options.
# About runs x (the typical difference over the responses' spread) runs fall between the places.
_ENOUGH_CROSSINGS = 100  # Ten times as many as the warning asks for, since that count is rough.


def moving_jump(pair: Pair, estimand: Estimand, pilot: Pilot) -> float:
    """Return the size of the largest such jump in a mean's response, or 0 if none is found.

    Segments join high responses to low ones. Each is halved toward its larger change, which closes
    in on any jump of the first model. If the second jumps elsewhere, the two differ widely there.
    """
    affordable = min(pilot.left, pilot.runs / 3) / (2 * _HALVINGS + 4)
    segments = int(min(affordable, _MOST_SEGMENTS))
    if segments < _LEAST_SEGMENTS:
        return 0.0

    def responses(scores: Floats) -> tuple[Floats, Floats]:
        pilot.spent += 2 * scores.shape[1]
        arrays = pair.record(to_uniforms(scores))
        return arrays[0, estimand][0], arrays[0, estimand][0] - arrays[1, estimand][0]

    rng = generator(pilot.execution.apart("jumps").rng)
    scores = rng.standard_normal((pair.source.chosen.size, 2 * segments))
    values, gaps = responses(scores)
    typical = np.median(np.abs(gaps[gaps != 0])) if gaps.any() else 0.0
    if pilot.runs * typical >= _ENOUGH_CROSSINGS * np.ptp(values) / 4:
        return 0.0

    ends = np.argsort(values).reshape(2, segments)  # The lower half, and the upper half.
    for _ in range(_HALVINGS):
        middles = scores[:, ends].mean(axis=1)
        new_values, new_gaps = responses(middles)
        nearer = np.argmin(np.abs(values[ends] - new_values), axis=0)
        replaced = ends[nearer, np.arange(segments)]
        scores[:, replaced], values[replaced], gaps[replaced] = middles, new_values, new_gaps
    jumps = np.abs(values[ends[0]] - values[ends[1]])
    has_moved = np.abs(gaps[ends[0]] - gaps[ends[1]]) > jumps / 2
    return float(jumps[has_moved & (jumps > 10 * typical)].max(initial=0))
