"""The method ``auto``: a short list of candidates, and one rule for choosing among them.

The rule is that each candidate makes a small trial, and the least variance x work wins. Work is
counted in evaluations of the model, never by a clock, so that a seed repeats the choice.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from vrtlib._types import Floats
from vrtlib._validation import clamp
from vrtlib.designs import SOBOL_DIMENSIONS, Design, LatinHypercube, Sobol
from vrtlib.estimators.messages import has_warning
from vrtlib.models.base import BaseModel, NotApplicableError
from vrtlib.models.function import Model
from vrtlib.pipeline.choose import screening
from vrtlib.pipeline.choose.methods import Method, MethodLike, is_auto, parse
from vrtlib.pipeline.estimands import Estimand
from vrtlib.pipeline.run.grouping import RANDOMISATIONS
from vrtlib.pipeline.run.procedure import Procedure
from vrtlib.pipeline.stage import Stage, run_stage
from vrtlib.targets import Event, ExpectedShortfall, Mean, Ordered
from vrtlib.techniques.conditioning import Conditioning
from vrtlib.techniques.direct import Direct
from vrtlib.techniques.importance import ImportanceSampling, cross_entropy
from vrtlib.techniques.line_sampling import LineSampling
from vrtlib.techniques.pilot import Pilot
from vrtlib.techniques.rotation import Rotation

# With this many inputs, a few hundred Sobol points are no more even than a Latin hypercube.
MANY_INPUTS = 2048
# The thresholds in this file are our own judgement, not a paper's. `benchmarks/sensitivity.py`
# varies the named ones, and the limits page says what it finds.
_FEW_INPUTS = 5  # So few all have good coordinates already, and gain little from a rotation.
_RARE = 0.01  # The default runs meet such an event 80 times, which gives an error of 11%.
# Importance sampling repays its pilot once a run's relative variance is above about 1 / _UNCOMMON.
_UNCOMMON = 0.1
# The least trial has two runs in each group, and the largest is as large as a default estimate.
LEAST_TRIAL, _MOST_TRIAL = 32, 8192
_LEAST_RUNS = 100  # A smaller experiment cannot spare runs for any pilot.
_LARGE_GAIN = 40  # From this variance ratio on, `winner` favours the default procedure.
# The share of the runs that may go to pilots that have shown no promise yet. A budget also loses
# some to trial calls and to whole groups.
_SPECULATION, _SPECULATION_IN_BUDGET = 0.15, 0.1


def choose(
    model: BaseModel,
    estimands: tuple[Estimand, ...],
    method: MethodLike,
    pilot: Pilot,
    runs: int,
    n: int = 0,
) -> list[Procedure]:
    """Return one procedure, or several if ``auto`` finds some points of a lone target rare.

    The experiment will make `runs` runs in all, in designs of `n` if that is given.
    """
    pilot.runs = runs
    if not is_auto(method):
        return [parse(method).apply(model, estimands, pilot)]
    auto = Auto(model, pilot, runs, n)
    probabilities = auto.tail_probabilities(estimands)
    if estimands[-1].number:  # A list of targets shares one set of runs.
        return [auto.best(estimands, np.concatenate(probabilities))]

    procedures = []
    pairs = list(zip(estimands, probabilities, strict=True))
    if common := tuple(it.part(p >= _RARE) for it, p in pairs if p.max() >= _RARE):
        everything = np.concatenate(probabilities)
        procedures.append(auto.best(common, everything[everything >= _RARE]))
    for estimand, p in pairs:
        if p.min() < _RARE:  # Importance sampling aims at one output.
            alone = auto
            if isinstance(model, Model) and model.outputs:
                alone = replace(auto, model=model[estimand.output])
            procedures.append(alone.best((estimand.part(p < _RARE),), p[p < _RARE]))
    if len(procedures) > 1:
        default = auto.default(estimands)
        if all(str(procedure) == str(default) for procedure in procedures):
            return [default]  # Nothing serves the rare points better.
    return procedures


@dataclass
class Auto:
    """The choice of a method for an experiment of `runs` runs, in designs of `n` unless it is 0."""

    model: BaseModel
    pilot: Pilot
    runs: int
    n: int = 0

    def __post_init__(self) -> None:
        self.pilot.is_choosing = True
        self._trials: dict[tuple[str, tuple[Estimand, ...]], Stage] = {}

    def design(self, inputs: int, most: int = MANY_INPUTS) -> Design:
        """Return Sobol points if there are at `most` so many inputs, and they suit the size."""
        return Sobol() if self.n.bit_count() <= 1 and inputs <= most else LatinHypercube()

    def default(self, estimands: tuple[Estimand, ...]) -> Procedure:
        """Return the first candidate, which conditions if the model can do that correctly."""
        model = self.model
        plain = Method(self.design(model.drawn.size)).apply(model, estimands, self.pilot)
        with suppress(NotApplicableError):
            inputs = model.conditional(mean=isinstance(estimands[0].target, Mean)).drawn.size
            found = Method(self.design(inputs), Conditioning).apply(model, estimands, self.pilot)
            is_wrong = has_warning(found.technique.messages)
            return replace(plain, messages=found.messages) if is_wrong else found
        return plain

    def candidates(
        self, default: Procedure, probabilities: Floats
    ) -> Iterator[tuple[Method, float]]:
        """Yield the other candidates, each with the evaluations that its pilot may make.

        The points of the targets lie in tails that have these `probabilities`.
        """
        model, inputs = self.model, self.model.drawn.size
        design = self.design(inputs)
        if inputs < MANY_INPUTS and (allowance := self._for_importance(default, probabilities)):
            yield Method(design, ImportanceSampling), allowance
        if self.trial_runs < LEAST_TRIAL:
            return

        # The built-in controls are additive, so the design has removed what they would predict.
        controls = model.control_means.size if model.is_users_own else 0
        has_controls = 0 < controls < min(self.n or math.inf, self.trial_runs) // 8
        has_controls = has_controls and screening.controls_help(self.pilot.plain_sample(model))
        if has_controls:
            yield Method(design, Direct, "cv"), 0
            yield Method(design, Conditioning, "cv"), 0
        if model.is_users_own and inputs > _FEW_INPUTS and probabilities.min() >= _RARE:
            allowance = min(self._speculative_allowance, 48 * model.slope_cost)  # 48 gradients.
            for control in ["", "cv"] if has_controls else [""]:
                yield Method(design, Rotation, control), allowance
        if model.rising is not None and self.pilot.budget == math.inf:
            # No pilot is trusted to show that a response is monotone. However many inputs a line
            # has, its first few hold most of the variance.
            yield Method(self.design(inputs, SOBOL_DIMENSIONS), LineSampling), 8 * self.runs

    @property
    def _speculative_allowance(self) -> float:
        """The evaluations that a pilot may still risk. Trials of other candidates do not count."""
        in_trials = sum(trial.evaluations for trial in self._trials.values())
        share = _SPECULATION if self.pilot.budget == math.inf else _SPECULATION_IN_BUDGET
        return share * self.runs - self.pilot.spent + in_trials

    def _for_importance(self, default: Procedure, probabilities: Floats) -> float:
        """Return what the pilot of importance sampling may spend: 0 if it would not repay that."""
        model, pilot, rarest = self.model, self.pilot, probabilities.min()
        # Plain runs would need 300 / p evaluations for an error of 6%, so a pilot gets no more.
        allowance = min(8 * self.runs, 300 / max(rarest, 1e-9))
        is_rare = probabilities.max() < _RARE or not self.is_within_reach(rarest)
        if model.outputs or model.rising is not None:
            return allowance if is_rare and not model.outputs else 0
        targets = default.technique.targets
        pilot.searches_tails = True
        if not self.is_within_reach(rarest):
            # A small sample without the event proves little. If the event may be within reach
            # after all, the cross-entropy method must show promise before it spends much.
            guess = screening.extrapolated_probability(model, targets, pilot)
            can_afford = min(allowance, pilot.left) > cross_entropy.LEAST_PILOT
            if can_afford and self.is_within_reach(guess):
                pilot.searches_tails = screening.tilting_helps(model, targets, pilot)
            return allowance if pilot.searches_tails else min(allowance, self.runs / 2)
        if self.trial_runs < LEAST_TRIAL:
            return 0
        if probabilities.max() >= _UNCOMMON:
            is_skewed = Mean() in targets and screening.is_skewed(model, pilot)
            return self.runs if is_skewed and screening.tilting_helps(model, targets, pilot) else 0
        if not screening.tilting_helps(model, targets, pilot):
            return 0
        if is_rare or probabilities.max() * _gain(self.trial(default)) < _UNCOMMON:
            return allowance
        return 0

    def is_within_reach(self, probability: float) -> bool:
        """Say whether plain runs would meet an event of this chance often enough to measure it.

        A small experiment needs 4 events, for an error of a half, and a large one 32.
        """
        return probability * self.runs >= clamp(self.runs / 256, 4, 32)

    @property
    def trial_runs(self) -> int:
        """The runs in one trial: an eighth of a large experiment, and all of a small one."""
        runs = min(self.runs, max(self.runs // 8, 256), _MOST_TRIAL, self.pilot.budget / 24)
        return int(min(runs, max(RANDOMISATIONS * (self.n or runs), 256)))

    def trial(self, candidate: Procedure) -> Stage:
        """Make a small stage of a candidate, unless that has been done."""
        key = str(candidate), candidate.estimands
        if key not in self._trials:
            execution = self.pilot.execution.apart("trial")
            stage = run_stage(candidate, max(self.trial_runs, LEAST_TRIAL), 0.95, execution)
            self.pilot.spent += stage.evaluations
            self._trials[key] = stage
        return self._trials[key]

    def tail_probabilities(self, estimands: tuple[Estimand, ...]) -> list[Floats]:
        """Return roughly the chance of the nearer tail at each point; 1/2 if it cannot matter."""
        found = []
        for estimand in estimands:
            target = estimand.target
            probabilities = np.full(target.points.size, 0.5)
            if isinstance(target, Ordered):
                probabilities = target.points.ravel()
            elif isinstance(target, Event) and self.runs >= _LEAST_RUNS:
                probabilities = self._event_probabilities(estimands, estimand)
            if isinstance(target, ExpectedShortfall):  # Only its upper tail matters.
                found.append(1 - probabilities)
            else:
                found.append(np.minimum(probabilities, 1 - probabilities))
        return found

    def _event_probabilities(self, estimands: tuple[Estimand, ...], estimand: Estimand) -> Floats:
        """Count the events in a plain sample, or take them from a trial that conditions."""
        default, thresholds = self.default(estimands), estimand.target.points.reshape(-1, 1)
        if default.technique.gives_responses and default.technique.drawn.size:
            responses = default.state_of(self.pilot.plain_sample(self.model).responses, estimand)
            below = np.sum(responses <= thresholds, axis=1)
            events = np.minimum(below, responses.size - below)
            return np.maximum(events - 1, 0) / responses.size  # One event may be luck.
        if default.technique.drawn.size and self.trial_runs >= LEAST_TRIAL:
            return self.trial(default).answers[estimand].interval.value
        return np.full(len(thresholds), 0.5)

    def best(self, estimands: tuple[Estimand, ...], probabilities: Floats) -> Procedure:
        """Try the default procedure and each candidate that applies, and return the winner."""
        default = self.default(estimands)
        if self.runs < _LEAST_RUNS or not default.technique.drawn.size:
            return default
        # If plain runs would hardly meet the event, a trial of them could show nothing.
        is_plain = default.technique.gives_responses and self.model.rising is None
        is_out_of_reach = is_plain and not self.is_within_reach(probabilities.min())
        for_trials = 0 if is_out_of_reach else 2 * self.trial_runs
        trials = []
        for method, allowance in self.candidates(default, probabilities):
            spare = self.pilot.left - for_trials
            if spare < 0:
                break
            with suppress(NotApplicableError):
                with self.pilot.within(min(allowance, spare)):
                    procedure = method.apply(self.model, estimands, self.pilot)
                if is_out_of_reach and method.technique is ImportanceSampling:
                    return replace(procedure, messages=procedure.messages + default.messages)
                self.pilot.require(2 * self.trial_runs if is_out_of_reach else 0)
                trial = self.trial(procedure)
                if (self.n or self.runs) <= trial.most_runs:
                    trials.append(trial)
        if not trials:
            return default
        trials.insert(0, self.trial(default))
        # A mistake of the user's is worth a warning, even if the winner does not suffer from it.
        left_out = [message for trial in trials for message in trial.left_out]
        chosen = winner(trials).procedure
        return replace(chosen, messages=(*chosen.messages, *default.messages, *left_out[:1]))


def _gain(trial: Stage) -> float:
    """Return a trial's least variance ratio, or 1 if its runs do not reveal that."""
    ratios = np.concatenate([answer.variance_ratio for answer in trial.answers.values()])
    return float(np.nan_to_num(ratios.min(), nan=1, posinf=1e300))


def winner(trials: Sequence[Stage]) -> Stage:
    """Return the trial with the least variance x work, unless it warns and another does not.

    If the first already gains much, few of its inputs matter. Its gain will then grow with the
    size of a group far faster than a rival's, so a rival must be further ahead.
    """
    lead = math.sqrt(max(_gain(trials[0]) / _LARGE_GAIN, 1))

    def rank(trial: Stage) -> tuple[bool, bool, float]:
        answers = trial.answers.values()
        errors = np.concatenate([answer.interval.standard_error for answer in answers])
        log_variance = 2 * np.log(errors.clip(1e-300, 1e300)).mean()  # Each point counts equally.
        work = trial.evaluations * (1 if trial is trials[0] else lead)
        runs_warn = any(np.any(answer.is_unreliable) for answer in answers)
        pilot_warns = has_warning(trial.procedure.technique.messages)
        return runs_warn, pilot_warns, float(log_variance + math.log(work))

    return min(trials, key=rank)
