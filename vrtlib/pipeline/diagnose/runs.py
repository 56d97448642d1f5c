"""Signs in the runs that an interval should not be believed."""

import math
from typing import NamedTuple

import numpy as np

from vrtlib._types import Floats
from vrtlib.estimators.messages import Message
from vrtlib.estimators.moments import effective_fraction
from vrtlib.estimators.regression import dropped_controls
from vrtlib.harness import Plan, Records
from vrtlib.harness.summary import EXTREMES, Summary
from vrtlib.pipeline.estimands import Estimand
from vrtlib.pipeline.estimate.answers import Answer
from vrtlib.pipeline.estimate.shapes import Shape
from vrtlib.pipeline.run.common_numbers import Pair
from vrtlib.pipeline.run.procedure import Procedure
from vrtlib.targets import Event, Quantile
from vrtlib.techniques.base import Technique

# The variance is infinite from a tail shape of 1/2, and intervals fail a little earlier. A
# stratified design suffers sooner, since it removes most of the variance outside the tail. The
# tests hold these limits: a lognormal with a σ of 2 must warn, and one with a σ of 1 must not.
_HEAVY, _HEAVY_IF_STRATIFIED = 0.42, 0.35
_FEW_EFFECTIVE = 0.12  # Those two have effective fractions of about 0.08 and 0.25.


class Diagnosis(NamedTuple):
    """What the reader should know of an answer, and each point's effective sample size."""

    messages: list[Message]
    effective_sample_size: Floats


def diagnose(procedure: Procedure, plan: Plan, estimand: Estimand, answer: Answer) -> Diagnosis:
    """Look for signs that an answer should not be believed."""
    technique = procedure.technique
    messages = dropped_controls(answer.fit.dropped, procedure.control_names)
    sizes = np.full(len(estimand.places), math.nan)
    for index, label in enumerate(estimand.labels):
        if isinstance(estimand.target, Event):
            messages += _of_probability(technique, plan, answer, index, label)
        elif isinstance(estimand.target, Quantile):
            messages += _of_quantile(plan, answer, index, label)
        elif technique.drawn.size:
            messages += _of_mean(technique, plan, answer.shapes[index], label)
        if answer.tails:
            sizes[index], warnings = technique.diagnose(answer.tails[index], label)
            messages += warnings
    return Diagnosis(messages, sizes)


def diagnose_pair(pair: Pair, plan: Plan, estimand: Estimand, answer: Answer) -> Diagnosis:
    """Do the same for a difference, and for any answers of the two models on which it rests."""
    messages = []
    models = {"first": pair.first, "second": pair.second}
    for (name, procedure), side in zip(models.items(), answer.sides, strict=False):
        for message in diagnose(procedure, plan, estimand, side).messages:
            messages.append(Message(f"In the {name} model: {message.text}"))
    for shape, label in zip(answer.shapes, estimand.labels, strict=False):
        if isinstance(estimand.target, Event):
            messages += _few_runs(shape.summary, f"difference in {label}")
        elif pair.source.chosen.size:
            messages += _of_mean(pair.technique, plan, shape, f"difference in {label}")
        jump = pair.jumps.get(estimand, 0.0)
        if jump and np.sum(np.abs(shape.summary.extremes) > jump / 4) < EXTREMES:
            text = (
                f"The two models jump by about {jump:.3g} at slightly different inputs, and fewer "
                f"than {EXTREMES} runs fell between those. So the interval of the difference in "
                f"{label} may be far too short. Raise n, move the models apart, or use 'ce'."
            )
            messages.append(Message(text, needs_more_runs=True))
    return Diagnosis(messages, np.full(len(estimand.places), math.nan))


def counted(procedure: Procedure, records: Records) -> tuple[int, list[Message]]:
    """Return the evaluations behind some records, and the messages whose occasion arose."""
    if procedure.keeps_states:  # The search for a quantile may have added to the counts.
        counts = procedure.technique.counts(records["states"])
    else:
        counts = {name[1]: records[name] for name in records.arrays if name[0] == "count"}
    evaluations = counts.pop("evaluations", None)
    messages = [name for name in counts if isinstance(name, Message) and counts[name].any()]
    if evaluations is None:
        return records.plan.runs, messages
    return round(evaluations.sum() * records.plan.cell), messages


def _of_mean(technique: Technique, plan: Plan, shape: Shape, label: str) -> list[Message]:
    """Warn of runs that never varied, of a heavy tail, or of a few runs that decide the answer."""
    summary = shape.summary
    if shape.is_constant:
        text = (
            f"All {summary.count:,} runs gave {summary.mean:.6g}. An outcome rarer than about 1 in "
            f"{summary.count // 3:,} could have been missed, and the interval does not allow for "
            "it. For the chance of a rare event, return the quantity behind it and ask for an "
            "Exceedance."
        )
        return [Message(text, needs_more_runs=True)]
    limit = _HEAVY_IF_STRATIFIED if plan.unit > 2 else _HEAVY
    # A fit to few runs is rough, so it need not be sure if a few runs plainly stand out.
    is_sure = any(tail.shape - 2 * tail.error > limit for tail in shape.tails)
    is_likely = technique.gives_responses and any(tail.shape > limit for tail in shape.tails)
    if is_sure or (is_likely and effective_fraction(summary.sample) < _FEW_EFFECTIVE):
        text = (
            f"The runs have a heavy tail, so the interval of the {label} may be too short, even "
            "with more runs. A quantile is safer, and importance sampling ('is') may tame the tail."
        )
        return [Message(text)]
    return _few_runs(summary, label)


def _few_runs(summary: Summary, label: str) -> list[Message]:
    """Warn if a handful of runs holds nearly all of the variance."""
    few = min(EXTREMES, summary.count // 20)
    if not few or not summary.spread:
        return []
    shares = np.sort(((summary.extremes - summary.mean) / summary.spread) ** 2)
    if shares[-few:].sum() < 0.95:  # A normal sample's outer twentieth holds about 0.28.
        return []
    text = (
        f"The {label} rests on at most {few} unusual runs of the {summary.count:,}, so its "
        "interval may be far too short; raise n."
    )
    return [Message(text, needs_more_runs=True)]


def _of_probability(
    technique: Technique, plan: Plan, answer: Answer, index: int, label: str
) -> list[Message]:
    p, error = answer.interval.value[index], answer.interval.standard_error[index]
    if p in (0, 1):
        text = (
            f"{label} was estimated as {p:.0f}: the runs show no variation, so the interval is the "
            "binomial bound for an event that was never seen."
        )
        return [Message(text)]
    if answer.is_unreliable[index]:
        return [_too_far(label, plan)]
    if not technique.gives_responses and error > 0.4 * min(p, 1 - p):  # As from six events.
        return [Message(f"{label} rests on a few runs, so its interval may be too short; raise n.")]
    return []


def _of_quantile(plan: Plan, answer: Answer, index: int, label: str) -> list[Message]:
    if np.isinf(answer.interval.standard_error[index]):
        text = f"{plan.runs:,} runs are too few to bound the {label} on both sides; raise n."
        return [Message(text)]
    return [_too_far(f"The {label}", plan)] if answer.is_unreliable[index] else []


def _too_far(label: str, plan: Plan) -> Message:
    return Message(
        f"{label} is too far in a tail for {plan.runs:,} runs, so its interval is widened to allow "
        "for cases that they never met; raise n."
    )
