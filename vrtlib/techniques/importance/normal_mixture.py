"""A mixture of normal distributions around design points, in the space of normal scores."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from vrtlib._types import Floats
from vrtlib.designs.uniforms import HIGHEST, LOWEST
from vrtlib.models.base import to_uniforms
from vrtlib.techniques.importance.mixture import log_sum_exp

# These were set on the curved, series and parallel families of the benchmark. Each design point has
# a close component, and a broad one that serves a boundary which bends toward the origin. A last
# component is wide in every direction, so that a mode which the search missed can still show.
_BROAD, _WIDE = 0.2, 0.05
_CLOSE_SPREAD = 0.8


@dataclass(frozen=True, eq=False)
class NormalMixture:
    """Components with these `shares`, each centred at some distance along a direction.

    Attributes
    ----------
    directions : ndarray, shape (components, inputs)
        Unit vectors.
    distances, along, across : ndarray, shape (components,)
        The distance of each centre from the origin, and its standard deviations along its direction
        and across it.
    """

    shares: Floats
    directions: Floats
    distances: Floats
    along: Floats
    across: Floats

    @classmethod
    def around(cls, points: Floats, shares: Floats, wide: float) -> "NormalMixture":
        """Return the mixture for some design `points` (points, inputs). One may be the origin."""
        inputs = points.shape[1]
        first_axis = np.eye(1, inputs)[0]
        broad = math.sqrt(1 + 1.5 / math.sqrt(inputs))  # Any broader would make the weights noisy.
        rows = [(_WIDE, first_axis, 0.0, wide, wide)]
        for point, share in zip(points, (1 - _WIDE) * shares / shares.sum(), strict=True):
            distance = float(np.linalg.norm(point))
            if distance:
                direction = point / distance
                rows.append((_BROAD * share, direction, 0.9 * distance, 1.0, broad))
                rows.append(((1 - _BROAD) * share, direction, distance + 0.2, _CLOSE_SPREAD, 1.0))
            else:
                rows.append((share, first_axis, 0.0, 1.0, 1.0))
        return cls(*map(np.array, zip(*rows, strict=True)))

    def draw(self, block: Floats) -> tuple[Floats, Floats]:
        """Return the model's uniforms and their likelihood ratios.

        Row 0 picks the component, and what is left of it then gives the place along the direction.
        So a design's best coordinate stratifies the two things that matter most.
        """
        ends = np.cumsum(self.shares)
        picked = np.searchsorted(ends[:-1], block[0])
        within = 1 - (ends[picked] - block[0]) / self.shares[picked]
        places = self.distances[picked] + self.along[picked] * ndtri(within.clip(LOWEST, HIGHEST))
        directions = self.directions.T[:, picked]
        scores = self.across[picked] * ndtri(block[1:])
        scores += directions * (places - (directions * scores).sum(axis=0))
        return to_uniforms(scores), self.weights(scores)

    def weights(self, scores: Floats) -> Floats:
        """Return the standard normal density over that of the whole mixture."""
        squares = np.square(scores).sum(axis=0)
        places = np.einsum("kd,dn->kn", self.directions, scores)
        along = np.square((places - self.distances[:, None]) / self.along[:, None])
        across = (squares - np.square(places)) / np.square(self.across[:, None])
        log_peaks = np.log(self.shares / self.along) - (len(scores) - 1) * np.log(self.across)
        return np.exp(-squares / 2 - log_sum_exp(log_peaks[:, None] - (along + across) / 2))
