"""Where each of many rising functions crosses a level.

This is the secant method, made safe by a bracket. A crossing counts as found only when it has been
seen from both sides, so flat stretches and jumps do no harm.
"""

from collections.abc import Callable

import numpy as np

from vrtlib._jit import kernel
from vrtlib._types import Floats, Integers

ROWS = 6  # Of a record of brackets.
_FARTHEST = 37.0  # The normal chance beyond this is about the smallest that a float holds.
# These three affect the number of evaluations, but hardly the roots. They are our own judgement.
_NARROWEST = 1e-9
_NEARLY_STRAIGHT = 0.05  # The widest bracket within which we interpolate.
_PATIENCE = 8  # After so many rounds, the guesses are failing. The search then only halves.


class NotMonotoneError(ValueError):
    """A response fell where it should have risen."""


def no_brackets(runs: int) -> Floats:
    """Return the record of functions of which nothing is known yet.

    Its rows are the last place at or below the level, the first above it, the values at those two,
    that level, and the number of evaluations so far.
    """
    return np.repeat([[-np.inf], [np.inf], [-np.inf], [np.inf], [np.nan], [0.0]], runs, axis=1)


def roots(
    responses_at: Callable[[Integers, Floats], Floats],
    brackets: Floats,
    level: float,
    start: float,
    slope: float,
    tolerance: float,
) -> Floats:
    """Return the last s at which each function is at most `level`; infinite if it never crosses.

    `responses_at(runs, s)` evaluates some of the functions, each at its own s. The `brackets` are
    updated, so that a later search for a nearby level has little to do. `start` and `slope` are
    typical values, for functions that have no bracket yet.
    """
    low, high, at_low, at_high, searched, _ = brackets
    too_high, too_low = level < at_low, level >= at_high
    is_settled = (high - low < _NARROWEST) | (low >= _FARTHEST) | (high <= -_FARTHEST)
    is_settled |= np.abs(level - searched) < tolerance * slope
    runs = np.flatnonzero(too_high | too_low | ~is_settled)
    searched[runs] = level
    with np.errstate(all="ignore"):
        trail = _first_trail(brackets, level, start, slope)
        high[too_high], at_high[too_high] = low[too_high], at_low[too_high]
        low[too_high] = at_low[too_high] = -np.inf
        low[too_low], at_low[too_low] = high[too_low], at_high[too_low]
        high[too_low] = at_high[too_low] = np.inf
        trail[0] = trail[0].clip(low, high).clip(-_FARTHEST, _FARTHEST)

        noise = 1e-4 * slope + 1e-9 * abs(level)  # A fall that rounding could explain.
        rounds = 0
        while runs.size:
            rounds += 1
            found = responses_at(runs, trail[0, runs])
            left = _advance(brackets, trail, runs, found, level, tolerance, noise, rounds)
            if left < 0:
                raise NotMonotoneError
            runs = runs[:left]
        inside = low + (high - low) * (level - at_low) / (at_high - at_low)
    return np.where(np.isinf(low), -np.inf, np.where(np.isinf(high), np.inf, inside))


def _first_trail(brackets: Floats, level: float, start: float, slope: float) -> Floats:
    """Begin each search at `start`, or else go on from the nearer end of an earlier bracket."""
    low, high, at_low, at_high, _, evaluations = brackets
    chords = (at_high - at_low) / (high - low)
    slopes = np.where((high - low > _NARROWEST) & (chords > 0), chords, slope)
    last = np.where(level < at_low, low, high)
    at_last = np.where(level < at_low, at_low, at_high)
    guesses = np.where(evaluations == 0, start, last + (level - at_last) / slopes)
    places = np.where(evaluations == 0, start, guesses + 0.02 * (guesses - last))
    return np.array([places, guesses, last, at_last, slopes])


@kernel
def _advance(
    brackets: Floats,
    trail: Floats,
    runs: Integers,
    responses: Floats,
    level: float,
    tolerance: float,
    noise: float,
    rounds: int,
) -> int:
    """Take in a new response for each of `runs`, and choose where to look next.

    The rows of `trail` are the place to evaluate, the guess behind it, the place before, its
    response, and the slope there. The unfinished runs move to the front of `runs`. Return their
    number, or -1 if a function fell.
    """
    left = 0
    for index in range(runs.size):
        run, response = runs[index], responses[index]
        s, old_guess, last, old_slope = trail[0, run], trail[1, run], trail[2, run], trail[4, run]
        if response < brackets[2, run] - noise or response > brackets[3, run] + noise:
            return -1
        side = 0 if response <= level else 1
        gained = abs(s - brackets[side, run])
        brackets[side, run] = s
        brackets[2 + side, run] = response
        brackets[5, run] += 1
        low, high = brackets[0, run], brackets[1, run]
        if high - low < _NARROWEST or low >= _FARTHEST or high <= -_FARTHEST:
            continue

        # Stop if a point just past the guess closed the bracket, and bore out the guess and its
        # slope. A point next to an old one bears out nothing, so it must have halved the bracket.
        straddles = (trail[3, run] <= level) != (response <= level) and gained > high - low
        straddles = straddles and abs(s - old_guess) < 0.1 * (high - low) + 2e-7
        chord = (brackets[3, run] - brackets[2, run]) / (high - low)
        miss = abs(low + (level - brackets[2, run]) / chord - old_guess)
        is_straight = high - low < _NEARLY_STRAIGHT and abs(chord / old_slope - 1) < 0.2
        if straddles and is_straight and miss < tolerance:
            continue

        slope, stride = old_slope, 2.0
        if abs(last) < np.inf and s != last:
            slope = (response - trail[3, run]) / (s - last)
            stride = 2 * max(abs(s - last), 1.0)
        distance = abs(level - response) / slope
        guess = s + distance if side == 0 else s - distance
        if rounds < _PATIENCE and 0 <= distance < stride:
            stride = 1.02 * distance + 1e-7  # A little too far, to get the other side.
        place = min(s + stride, _FARTHEST) if side == 0 else max(s - stride, -_FARTHEST)
        if not low < place < high or (rounds >= _PATIENCE and high - low < np.inf):
            place = (low + high) / 2

        trail[0, run] = place
        trail[1, run] = guess
        trail[2, run] = s
        trail[3, run] = response
        trail[4, run] = slope
        runs[left] = run
        left += 1
    return left
