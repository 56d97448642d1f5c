"""What the long models share: streams of inputs that all have one distribution.

A long run has far more inputs than a block has runs. So a stream's rows, which are consecutive,
are inverted as one vector, and the speed does not depend on the shape of the block.
"""

from typing import Any

from vrtlib._types import Floats
from vrtlib.designs.uniforms import LOWEST
from vrtlib.distributions import Distribution, as_distribution
from vrtlib.distributions.marginals import Marginals


def invert(law: Distribution, rows: Floats) -> None:
    """Replace the uniforms in consecutive `rows` of a block by variates of `law`."""
    if law.sd == 0:
        rows[:] = law.mean
    else:
        Marginals([law]).invert(rows.reshape(1, -1))


def non_negative(name: str, law: Any) -> Distribution:
    """Return the argument `name` as a distribution that gives no negative value."""
    try:
        result = as_distribution(law)
    except ValueError as error:
        raise ValueError(f"{name} must be a distribution or a number: {error}") from None
    if result.ppf(LOWEST) < 0:
        raise ValueError(
            f"{name} must not be negative, as {result!r} can be; for a normal, use AdjustedNormal"
        )
    return result
