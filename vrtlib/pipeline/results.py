"""From the last stages to what the user gets: an `Estimate` for each target."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vrtlib._types import Floats
from vrtlib.estimators.intervals import Interval
from vrtlib.estimators.messages import note, texts, warn
from vrtlib.estimators.moments import covariance_of_means
from vrtlib.estimators.result import Estimate, plain
from vrtlib.pipeline.estimands import Estimand, by_target, shape_of
from vrtlib.pipeline.stage import Stage
from vrtlib.targets import Mean


def results(
    estimands: tuple[Estimand, ...],
    stages: Sequence[Stage],
    level: float,
    evaluations: int,
    prefix: str = "",
) -> list[Estimate]:
    """Give the warnings, and return an estimate for each target. Each label gets the `prefix`."""
    warn(message for stage in stages for message in stage.messages_about(stage.answers))

    def estimate_of(wanted: tuple[Estimand, ...], shape: tuple[int, ...]) -> Estimate:
        labels = tuple(prefix + label for estimand in wanted for label in estimand.labels)
        fields = _fields(wanted, stages, shape, level)
        return Estimate(**fields, labels=labels, evaluations=evaluations)

    estimates = []
    for wanted in by_target(estimands):
        estimate = estimate_of(wanted, shape_of(wanted))
        if wanted[0].output:
            outputs = {it.output: estimate_of((it,), it.target.points.shape) for it in wanted}
            estimate = replace(estimate, _outputs=outputs)
        estimates.append(estimate)
    return estimates


def _fields(
    wanted: tuple[Estimand, ...], stages: Sequence[Stage], shape: tuple[int, ...], level: float
) -> dict[str, Any]:
    """Gather one target's numbers for some outputs, from every stage that has a part of them."""
    rows = {(it.number, it.output): row for row, it in enumerate(wanted)}
    places, answers, sizes, used, messages = [], [], [], [], []
    for stage in stages:
        parts = [part for part in stage.answers if (part.number, part.output) in rows]
        if parts:
            used.append(stage)
            messages += stage.messages_about(parts)
        for part in parts:
            first = rows[part.number, part.output] * len(wanted[0].places)
            places.append(first + np.array(part.places))
            answers.append(stage.answers[part])
            sizes.append(stage.diagnoses[part].effective_sample_size)
    order = np.argsort(np.concatenate(places))

    def gathered(values: Sequence[Any]) -> Floats:
        filled = [np.full(at.size, it) for at, it in zip(places, values, strict=True)]
        return np.concatenate(filled)[order].reshape(shape)

    interval = Interval(*map(gathered, zip(*(it.interval for it in answers), strict=True)))
    if (interval.low == interval.high).any():
        messages.append(note("The independent units agree exactly, so an interval has no width."))
    messages.sort(key=lambda message: message.is_warning)  # The notes come first.
    covariance = None
    if len(wanted) > 1 and isinstance(wanted[0].target, Mean):
        units = np.vstack([answer.fit.controlled for answer in answers])
        covariance = covariance_of_means(units, interval.standard_error)
    return interval.fields(level) | {
        "method": ", ".join(str(stage.procedure) for stage in used),
        "runs": sum(stage.runs for stage in used),
        "variance_ratio": plain(gathered([answer.variance_ratio for answer in answers])),
        "effective_sample_size": plain(gathered(sizes)),
        "notes": texts(messages),
        "covariance": covariance,
    }
