"""Whether a space and a task can rank strategies, and what to change if they cannot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np
from scipy.stats import spearmanr

from qas_bench.comparison.probing import MIN_SEARCHES, Probe
from qas_bench.config.controls import RANDOM_SEARCH
from qas_bench.plugins.task import Task
from qas_bench.tables.quality import random_regret
from qas_bench.types import Array

MIN_CIRCUITS = 25
MIN_AGREEMENT = 0.75
MIN_AGREEMENT_AMONG_BEST = 0.5
MAX_GAP_IN_ROOM = 0.2
"""The best circuits may be in any order if two trainings differ by less than this of the room."""
MIN_LOCALITY = 0.4
MAX_PLATEAU_SHARE = 0.5
BEST_SHARE = 0.2
MIN_SHARE_ABOVE_PLATEAU = 0.05
"""If the best circuits tie and fewer than this share of all are better, the pair is a needle."""
ROOM_IN_ERRORS = 3
"""The room must be this many of the task's standard errors, and of its smallest differences."""
ROOM_IN_DEVIATIONS = 1.5
"""And this many standard deviations of random search: five standard errors at ten seeds."""
_DECIMALS = 6
"""Scores that agree to this many decimals differ by rounding alone."""
_ROUNDING = 10.0**-_DECIMALS

T = TypeVar("T")
Fault = Literal["costly", "noisy", "noisy_best", "rugged", "saturated", "needle", "plateau"]

ADVICE: dict[Fault, str] = {
    "costly": "Too few different circuits were trained to tell. If training is slow, raise "
    "seconds=, or use fewer qubits, rows or train.steps. If the space is tiny, enlarge it.",
    "noisy": "Two trainings of one circuit disagree, so a search follows noise. Raise "
    "train.restarts or train.steps. With data, use more validation rows or a smoother score.",
    "noisy_best": "The order of the best circuits changes when they are trained again. Raise "
    "train.restarts or train.steps. With data, use more validation rows or a smoother score.",
    "rugged": "A mutant's score has little to do with its parent's, so nothing can be learnt from "
    "a trial. Try inherit=true, or a space whose mutations are smaller.",
    "saturated": "The pair is saturated: a control does about as well as a very large circuit. "
    "Make the task harder, tighten limit.cx_count, or lower the budget. If even the large circuit "
    "is poor, change the encoding or the readout.",
    "needle": "The pair is a needle in a haystack: the best circuits tie, hardly any is better, "
    "and nothing leads towards those. Use a space whose single steps can gain, such as "
    "space=excitations for a molecule, or a better prior, such as space.prior=layered.",
    "plateau": "Most searches end on one score, so they would tie. If it is the best that the "
    "space allows, enlarge the space or lower the budget. Otherwise raise the budget, or use a "
    "space whose single steps can gain.",
}


@dataclass(frozen=True)
class Diagnosis:
    """The figures of a pair. Correlations are Spearman's; what was not measured is None.

    Attributes:
        circuits: How many random circuits were trained twice.
        agreement: The correlation of their two scores.
        agreement_among_best: The same in the best fifth by the first training.
        gap_among_best: The median distance between the two scores there.
        locality: The correlation of a parent's score with a mutant's.
        candidates: How many random circuits the budget pays for, up to as many as were trained.
        random_search: The expected best score among that many.
        ansatz: The best score of the hardware-efficient ansatz.
        ceiling: The score of a very large circuit.
        room: The ceiling less the better of those two controls. If the large circuit is clearly
            worse than they are, the best of the searches takes its place.
        room_needed: The least room in which differences can be told from chance.
        searches: How many random searches and hill climbs were run.
        cut_short: How many of those were stopped before the end of the budget.
        on_plateau: The most of them that end within the resolution of each other.
        tied_among_best: The largest share of the best fifth that has one and the same score.
        above_tie: The share of all random circuits that beat it by more than the resolution.
        resolution: The least gap in the score that matters.
    """

    circuits: int
    agreement: float | None
    agreement_among_best: float | None
    gap_among_best: float | None
    locality: float | None
    candidates: int
    random_search: float
    ansatz: float | None
    ceiling: float | None
    room: float | None
    room_needed: float
    searches: int
    cut_short: int
    on_plateau: int
    tied_among_best: float
    above_tie: float
    resolution: float

    @property
    def gap_allowed(self) -> float:
        """Up to this `gap_among_best`, the order of the best circuits does not matter."""
        return max(self.resolution, MAX_GAP_IN_ROOM * (self.room or 0))

    @property
    def ceiling_failed(self) -> bool:
        """Whether the large circuit is clearly worse than a control, as when it overfits."""
        control = max(self.random_search, -math.inf if self.ansatz is None else self.ansatz)
        return self.ceiling is not None and self.ceiling < control - self.room_needed

    @property
    def faults(self) -> list[Fault]:
        """What keeps the pair from ranking strategies."""
        if self.circuits < MIN_CIRCUITS:
            return ["costly"]
        saturated = self.room is not None and self.room < self.room_needed
        tied = self.tied_among_best > MAX_PLATEAU_SHARE and self.above_tie < MIN_SHARE_ABOVE_PLATEAU
        unsteady = (self.gap_among_best or 0) > self.gap_allowed
        stuck = self.on_plateau > MAX_PLATEAU_SHARE * self.searches
        found: dict[Fault, bool] = {
            "saturated": saturated,
            "needle": tied and not saturated and self.room is not None,
            "plateau": stuck and self.searches >= MIN_SEARCHES,
            "noisy": _below(self.agreement, MIN_AGREEMENT),
            "noisy_best": unsteady and _below(self.agreement_among_best, MIN_AGREEMENT_AMONG_BEST),
            "rugged": _below(self.locality, MIN_LOCALITY),
        }
        return [fault for fault, holds in found.items() if holds]


def diagnosis(probe: Probe, task: Task) -> Diagnosis:
    """The figures of the scores in `probe`."""
    resolution = max(task.smallest_difference, _ROUNDING)
    best = _best(sorted(probe.retrained, key=lambda scores: -scores[0]))
    random = np.array(probe.random)
    random_search = float(random.max() - random_regret(random, probe.candidates))
    control = random_search if probe.ansatz is None else max(random_search, probe.ansatz)
    ends = [score for scores in probe.ends.values() for score in scores]
    deviation = (
        np.std(probe.ends[RANDOM_SEARCH], ddof=1) if len(probe.ends[RANDOM_SEARCH]) > 1 else 0
    )
    error = max(resolution, task.standard_error(control))
    best_scores = _best(sorted(probe.random, reverse=True))
    tie = _largest_tie(best_scores, _ROUNDING)
    found = Diagnosis(
        circuits=len(probe.retrained),
        agreement=_correlation(probe.retrained),
        agreement_among_best=_correlation(best),
        gap_among_best=float(np.median(np.abs(np.diff(best)))) if best else None,
        locality=_correlation(probe.mutated),
        candidates=probe.candidates,
        random_search=random_search,
        ansatz=probe.ansatz,
        ceiling=probe.ceiling,
        room=None if probe.ceiling is None else probe.ceiling - control,
        room_needed=float(max(ROOM_IN_ERRORS * error, ROOM_IN_DEVIATIONS * deviation)),
        searches=len(ends),
        cut_short=probe.cut_short,
        on_plateau=len(_largest_tie(ends, resolution)),
        tied_among_best=len(tie) / len(best_scores),
        above_tie=float(np.mean(random > tie.max() + resolution)),
        resolution=resolution,
    )
    return replace(found, room=max(ends) - control) if found.ceiling_failed else found


def _best(descending: list[T]) -> list[T]:
    return descending[: math.ceil(BEST_SHARE * len(descending))]


def _correlation(pairs: Sequence[tuple[float, float]]) -> float | None:
    """None if there are too few pairs, or if all first or all second scores are equal."""
    scores = np.round(pairs, _DECIMALS)
    if len(scores) < 3 or not np.ptp(scores, axis=0).all():
        return None
    return float(spearmanr(*scores.T).statistic)


def _largest_tie(scores: Sequence[float], width: float) -> Array:
    """The largest group of `scores` that lie within `width` of each other."""
    ordered = np.sort(scores)
    ends = np.searchsorted(ordered, ordered + width, side="right")
    start = int(np.argmax(ends - np.arange(len(ordered))))
    return ordered[start : ends[start]]


def _below(value: float | None, minimum: float) -> bool:
    return value is not None and value < minimum
