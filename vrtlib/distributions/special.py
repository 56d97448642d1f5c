"""Special functions without branches, which LLVM vectorises inside a kernel.

They are the only hand-written ones in the package (`pert.py` interpolates SciPy's), and the tests
hold each to SciPy within 1e-13 relative, tails included. Arguments are not checked: a probability
must lie strictly between 0 and 1 and must not be subnormal.
"""

import math
from typing import Any

import numpy as np

from vrtlib._jit import inline
from vrtlib._types import Floats

_LOG_2 = math.log(2.0)
_LOG_2_HIGH = math.floor(_LOG_2 * 2**32) / 2**32  # Exact when multiplied by an exponent.
_LOG_2_LOW = 1.9082149292705877e-10  # log 2 less the part above.
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH = tuple(2.0 / (2 * power + 1) for power in range(7, -1, -1))
_EXPM1 = tuple(1.0 / math.factorial(power) for power in range(12, 0, -1))

# Rational approximations of the normal quantile, highest power first. The coefficients are those
# of Wichura's algorithm AS 241 (1988), taken through Python's `statistics` module.
_CENTRE_TOP = (
    2509.0809287301227,
    33430.57558358813,
    67265.7709270087,
    45921.95393154987,
    13731.69376550946,
    1971.5909503065513,
    133.14166789178438,
    3.3871328727963665,
)
_CENTRE_BOTTOM = (
    5226.495278852854,
    28729.085735721943,
    39307.89580009271,
    21213.794301586597,
    5394.196021424751,
    687.1870074920579,
    42.31333070160091,
    1.0,
)
_TAIL_TOP = (
    0.0007745450142783414,
    0.022723844989269184,
    0.2417807251774506,
    1.2704582524523684,
    3.6478483247632045,
    5.769497221460691,
    4.630337846156546,
    1.4234371107496835,
)
_TAIL_BOTTOM = (
    1.0507500716444169e-09,
    0.0005475938084995345,
    0.015198666563616457,
    0.14810397642748008,
    0.6897673349851,
    1.6763848301838038,
    2.053191626637759,
    1.0,
)
_FAR_TOP = (
    2.0103343992922881e-07,
    2.7115555687434876e-05,
    0.0012426609473880784,
    0.026532189526576124,
    0.29656057182850487,
    1.7848265399172913,
    5.463784911164114,
    6.657904643501103,
)
_FAR_BOTTOM = (
    2.0442631033899397e-15,
    1.421511758316446e-07,
    1.8463183175100548e-05,
    0.0007868691311456133,
    0.014875361290850615,
    0.1369298809227358,
    0.599832206555888,
    1.0,
)


@inline
def _polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """Apply Horner's rule in x², to an even number of coefficients. That halves its chain."""
    total = coefficients[0] * x + coefficients[1]
    for index in range(2, len(coefficients), 2):
        pair = coefficients[index] * x + coefficients[index + 1]
        total = total * (x * x) + pair
    return total


@inline
def _reduced(x: float) -> tuple[float, float]:
    """Write x = m 2^e with m near 1, and return e log 2 and (m - 1) / (m + 1)."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    return float(np.int32(exponent) * _LOG_2), float((mantissa - 1.0) / (mantissa + 1.0))


@inline
def log(x: float) -> float:
    """Return log x, by the series for log m = 2 atanh((m - 1) / (m + 1))."""
    whole, ratio = _reduced(x)
    return whole + ratio * _polynomial(ratio * ratio, _ATANH)


@inline
def exponential_quantiles(values: Floats, mean: float, ratios: Floats) -> None:
    """Replace each u in values: (n,) by -mean log(1 - u); ratios: (n or more,) is work space.

    The two steps of `log` are faster in a loop each. The first also puts back what rounding takes
    from 1 - u when u is small.
    """
    for index in range(values.size):
        u = values[index]
        rest = 1.0 - u
        whole, ratios[index] = _reduced(rest)
        values[index] = (u - (1.0 - rest)) * (1.0 + u) - whole
    for index in range(values.size):
        ratio = ratios[index]
        values[index] = mean * (values[index] - ratio * _polynomial(ratio * ratio, _ATANH))


@inline
def exponential_cdf(x: float) -> float:
    """Return 1 - exp(-x), or 0 below zero: write -x = k log 2 + r and sum exp(r) - 1."""
    power = -min(max(x, 0.0), 40.0)
    halvings = np.floor(power * (1.0 / _LOG_2) + 0.5)
    rest = power - halvings * _LOG_2_HIGH - halvings * _LOG_2_LOW
    scale = np.int64((np.int64(np.int32(halvings)) + 1023) << 52).view(np.float64)
    return float((1.0 - scale) - scale * rest * _polynomial(rest, _EXPM1))


@inline
def _normal_tail(u: float) -> float:
    """Return the normal quantile outside the centre: evaluate both regions, then select one."""
    depth = math.sqrt(-log(min(u, 1.0 - u)))
    top, far_top = _polynomial(depth - 1.6, _TAIL_TOP), _polynomial(depth - 5.0, _FAR_TOP)
    bottom = _polynomial(depth - 1.6, _TAIL_BOTTOM)
    far_bottom = _polynomial(depth - 5.0, _FAR_BOTTOM)
    size = (far_top if depth > 5.0 else top) / (far_bottom if depth > 5.0 else bottom)
    return math.copysign(size, u - 0.5)


@inline
def normal_quantiles(values: Floats, tails: Floats, places: Any) -> None:
    """Replace values: (n,) by their standard normal quantiles; the others are work space, (n,).

    The few values in the tails cost the most, so they are set aside and done together.
    """
    count = np.uint64(0)
    for index in range(values.size):
        places[count] = index
        count += np.uint64(abs(values[index] - 0.5) > 0.425)
    for index in range(count):
        tails[index] = values[places[index]]
    for index in range(values.size):
        offset = values[index] - 0.5
        centre = 0.180625 - offset * offset
        top, bottom = _polynomial(centre, _CENTRE_TOP), _polynomial(centre, _CENTRE_BOTTOM)
        values[index] = offset * top / bottom
    for index in range(count):
        tails[index] = _normal_tail(tails[index])
    for index in range(count):
        values[places[index]] = tails[index]
