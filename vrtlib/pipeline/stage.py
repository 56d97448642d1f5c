"""One stage: run, estimate and diagnose."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from vrtlib import harness
from vrtlib.estimators import regression
from vrtlib.estimators.assumptions import wrong_controls
from vrtlib.estimators.messages import Message
from vrtlib.harness import Execution, Recorder, Records
from vrtlib.pipeline.diagnose.runs import Diagnosis, counted, diagnose, diagnose_pair
from vrtlib.pipeline.diagnose.uniformity import non_uniformity
from vrtlib.pipeline.estimands import Estimand
from vrtlib.pipeline.estimate.answers import Answer, answer
from vrtlib.pipeline.estimate.differences import paired_answer
from vrtlib.pipeline.estimate.points import shortfalls
from vrtlib.pipeline.run.common_numbers import Pair, separate, together
from vrtlib.pipeline.run.grouping import group_size, plan_for
from vrtlib.pipeline.run.procedure import CONTROL_WORDS, Procedure

_MOST_VALUES = 2**28  # The states of single runs may take 2 GB.


@dataclass
class Stage:
    """What a stage found.

    Attributes
    ----------
    procedure : Procedure
        As it was applied, without any control whose mean looked wrong.
    messages : list of Message
        Those that concern all the estimands. `left_out` has the ones about controls again.
    most_runs : float
        The runs that memory would allow in such a stage.
    """

    procedure: Procedure
    answers: dict[Estimand, Answer]
    diagnoses: dict[Estimand, Diagnosis]
    runs: int
    evaluations: int
    messages: list[Message]
    left_out: tuple[Message, ...] = ()
    most_runs: float = np.inf

    def messages_about(self, estimands: Iterable[Estimand]) -> list[Message]:
        """Return the messages that concern all the estimands, and then those of some."""
        own = [message for it in estimands for message in self.diagnoses[it].messages]
        return self.messages + own


def run_stage(procedure: Procedure, n: int, level: float, execution: Execution) -> Stage:
    """Make at most `n` runs, and estimate from them."""
    controls = len(procedure.controls)
    regressions = regression.SPLIT_GROUPS if procedure.control == "split" else 1
    coefficients = regressions * (controls + 1) if controls else 0
    unit = group_size(procedure.design, n, procedure.source.chosen.size, coefficients)
    plan = plan_for(n, unit, procedure.keeps_states)
    check_size(procedure, plan.items)
    sized = procedure.for_unit(unit)
    records = harness.collect(
        sized.source, plan, execution, Recorder(sized.record, sized.to_summarise)
    )
    if isinstance(sized, Pair):
        stage = _analyse_pair(sized, records, level)
    else:
        stage = analyse(sized, records, level)
    stage.procedure = stage.procedure.with_technique(procedure.technique)  # For any size.
    stage.messages += non_uniformity(sized.source, unit)
    return stage


def check_size(procedure: Procedure, units: int) -> None:
    """Raise ValueError if the controls cannot be fitted to so few units."""
    if procedure.controls:
        regression.check_size(units, len(procedure.controls), CONTROL_WORDS[procedure.control])


def analyse(procedure: Procedure, records: Records, level: float) -> Stage:
    """Estimate and diagnose each estimand, from records that were made here or elsewhere."""
    wrong = {}
    if procedure.controls:
        means, names = procedure.control_means, procedure.control_names
        wrong = wrong_controls(records.units("controls"), means, names, left_out=True)
    if wrong:
        records.arrays["controls"] = np.delete(records["controls"], list(wrong), axis=0)
        procedure = procedure.without_controls(wrong)

    plan = records.plan
    records.add(shortfalls(procedure, records), procedure.to_summarise)
    answers = {it: answer(procedure, records, it, level) for it in procedure.estimands}
    diagnoses = {it: diagnose(procedure, plan, it, answers[it]) for it in answers}
    evaluations, notes = counted(procedure, records)
    messages = [*procedure.messages, *notes, *wrong.values()]
    stage = Stage(procedure, answers, diagnoses, plan.runs, evaluations, messages)
    stage.left_out = tuple(wrong.values())
    if procedure.keeps_states:
        stage.most_runs = _MOST_VALUES // max(len(records["states"]), 1)
    return stage


def _analyse_pair(pair: Pair, records: Records, level: float) -> Stage:
    plan = records.plan
    ours, theirs = separate(records)
    records.add(
        together(shortfalls(pair.first, ours), shortfalls(pair.second, theirs)), pair.to_summarise
    )
    answers = {it: paired_answer(pair, records, it, level) for it in pair.estimands}
    diagnoses = {it: diagnose_pair(pair, plan, it, answers[it]) for it in answers}
    return Stage(pair, answers, diagnoses, plan.runs, pair.cost * plan.runs, list(pair.messages))
