"""The M/M/1 queue as a model: uniforms in, average time in the system out."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from vrtlib._jit import kernel
from vrtlib._types import Floats
from vrtlib._validation import count, number, settle
from vrtlib.distributions import Distribution, Exponential
from vrtlib.models.streams import StreamModel

_VECTOR_RUNS = 8  # With this many runs in a block, it pays to step them side by side.


@dataclass(frozen=True)
class MM1Queue(StreamModel):
    """One server, Poisson arrivals and exponential services, first come first served.

    A run starts empty. Its response is the average time in the system, waiting and in service, of
    the customers after the warm-up. Its two controls are their average interarrival time and their
    average service time.

    Each customer, warm-up included, has one input in the stream ``"arrivals"`` and one in
    ``"services"``. So an input has the same purpose in every run.

    Parameters
    ----------
    arrival_rate, service_rate : float
        Customers per unit of time: λ and μ.
    customers : int, default 10,000
        The customers who count.
    warm_up : int, default 0
        The customers before those, who do not count.

    Examples
    --------
    >>> from vrtlib import Antithetic, Mean, estimate
    >>> queue = MM1Queue(5, 10, customers=2000, warm_up=100)
    >>> queue.dimension, queue.steady_state_mean
    (4200, 0.2)
    >>> result = estimate(queue, Mean(), method=(Antithetic(on="arrivals"), "cv"), n=400, rng=1)
    >>> round(result.value, 2)
    0.2
    """

    arrival_rate: float
    service_rate: float
    _: KW_ONLY
    customers: int = 10_000
    warm_up: int = 0

    def __post_init__(self) -> None:
        settle(
            self,
            arrival_rate=number("arrival_rate", self.arrival_rate, 0, strict=True),
            service_rate=number("service_rate", self.service_rate, 0, strict=True),
            customers=count("customers", self.customers),
            warm_up=count("warm_up", self.warm_up, 0),
        )
        streams: dict[str, Distribution] = {
            "arrivals": Exponential(1 / self.arrival_rate),
            "services": Exponential(1 / self.service_rate),
        }
        self._set_streams(streams, self.warm_up + self.customers)

    @property
    def steady_state_mean(self) -> float:
        """The limit of the mean response as runs lengthen: 1 / (μ - λ), or infinity if λ ≥ μ."""
        spare = self.service_rate - self.arrival_rate
        return 1 / spare if spare > 0 else math.inf

    def run(self, block: Floats, controls: bool) -> tuple[Floats, Floats]:
        """Simulate a block of uniforms, for the experiments."""
        gaps, services = self._variates(block)
        serve = _serve_together if block.shape[1] >= _VECTOR_RUNS else _serve_in_turn
        averages = serve(gaps, services, self.warm_up) / self.customers
        return averages[0], averages[1:]


# Both kernels follow Lindley's recursion: a customer waits for as long as the one before still has
# to stay. gaps, services: (customers, runs). They return shape (3, runs): the totals, after the
# warm-up, of the times in the system, the gaps and the services.


@kernel
def _serve_in_turn(gaps: Floats, services: Floats, warm_up: int) -> Floats:
    """Take one run at a time, which keeps its state in registers.

    The recursion is rearranged so that only one sum and one maximum wait for the customer before.
    """
    totals = np.empty((3, gaps.shape[1]))
    for run in range(gaps.shape[1]):
        stay = stays = between = work = 0.0
        for customer in range(gaps.shape[0]):
            if customer == warm_up:
                stays = between = work = 0.0
            gap, service = gaps[customer, run], services[customer, run]
            stay = max(stay + (service - gap), service)
            stays += stay
            between += gap
            work += service
        totals[0, run], totals[1, run], totals[2, run] = stays, between, work
    return totals


@kernel
def _serve_together(gaps: Floats, services: Floats, warm_up: int) -> Floats:
    """Take one customer of every run at a time, which vectorises."""
    stay = np.zeros(gaps.shape[1])
    totals = np.zeros((3, gaps.shape[1]))
    stays, between, work = totals[0], totals[1], totals[2]
    for customer in range(gaps.shape[0]):
        if customer == warm_up:
            totals[:] = 0.0
        for run in range(stay.size):
            gap, service = gaps[customer, run], services[customer, run]
            stay[run] = max(stay[run] + (service - gap), service)
            stays[run] += stay[run]
            between[run] += gap
            work[run] += service
    return totals
