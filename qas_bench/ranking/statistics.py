"""The statistics of a leaderboard. The summaries are those that the rliable library recommends."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from qas_bench.types import Array

RESAMPLES = 2000
RESOLUTION = 12
"""Scores that agree to this many decimals are equal."""
MAX_PAIRS_EXACT = 100

Verdict = Literal["better", "worse", "tie", "too few seeds"]
_OPPOSITE: dict[Verdict, Verdict] = {"better": "worse", "worse": "better"}


@dataclass(frozen=True)
class PairedTest:
    """The test of one row against another over their shared seeds.

    Attributes:
        shared_seeds: The seeds that both have. Only these enter the test.
        probability_of_improvement: That a search of the first beats a search of the second.
        p_value: Of Wilcoxon's two-sided signed-rank test.
        p_holm: That, adjusted for the tests of its family; see `paired_tests`.
        verdict: A difference needs significance, and a gap that is large enough to matter.
    """

    shared_seeds: int
    probability_of_improvement: float
    p_value: float
    p_holm: float
    verdict: Verdict


def iqm(values: ArrayLike) -> Array:
    """The interquartile mean along the last axis: that of all but the outer quarters."""
    ordered = np.sort(np.asarray(values, dtype=float))
    cut = ordered.shape[-1] // 4
    return np.asarray(ordered[..., cut : ordered.shape[-1] - cut].mean(axis=-1))


def iqm_interval(values: ArrayLike, alpha: float, resamples: int = RESAMPLES) -> Array:
    """The percentile bootstrap interval of `iqm`, low and high along a new first axis."""
    ordered = np.sort(np.asarray(values, dtype=float))
    count = ordered.shape[-1]
    draws = np.random.default_rng(0).integers(count, size=(resamples, count))
    return np.quantile(iqm(ordered[..., draws]), [alpha / 2, 1 - alpha / 2], axis=-1)


def midranks(values: ArrayLike) -> Array:
    """Ranks from 1 for the lowest. Equal values share the mean of theirs."""
    rounded = np.round(np.asarray(values, dtype=float), RESOLUTION)
    _, which, counts = np.unique(rounded, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - (counts - 1) / 2)[which])


def probability_of_improvement(first: Sequence[float], second: Sequence[float]) -> float:
    """The probability that a value of `first` exceeds one of `second`, a tie counting half."""
    count = len(first)
    wins = midranks([*first, *second])[:count].sum() - count * (count + 1) / 2
    return float(wins / (count * len(second)))


def signed_rank_test(differences: ArrayLike) -> tuple[float, float]:
    """The sum of the signed ranks and its two-sided p-value. Zeros are dropped.

    Scores such as accuracies tie all the time, and SciPy is then either slow or approximate. So
    the null distribution is counted here, exactly, for up to a hundred pairs.
    """
    kept = np.round(np.asarray(differences, dtype=float), RESOLUTION)
    kept = kept[kept != 0]
    ranks = midranks(np.abs(kept))
    signed = float(ranks @ np.sign(kept))
    if len(kept) > MAX_PAIRS_EXACT:
        return signed, math.erfc(abs(signed) / math.sqrt(2 * ranks @ ranks))
    # The probability of each sum of ranks under random signs. Doubling makes midranks integers.
    null = np.zeros(round(2 * ranks.sum()) + 1)
    null[0] = 1
    for rank in (2 * ranks).round().astype(int):
        null = (null + np.roll(null, rank)) / 2
    return signed, min(1.0, 2 * float(null[: round(ranks.sum() - abs(signed)) + 1].sum()))


def holm(p_values: ArrayLike) -> Array:
    """Holm's adjusted p-values."""
    given = np.asarray(p_values, dtype=float)
    order = np.argsort(given)
    adjusted = np.maximum.accumulate(given[order] * np.arange(len(given), 0, -1))
    return np.minimum(adjusted, 1)[np.argsort(order)]


def ranks_with_ties(merits: Sequence[float], smallest_difference: float) -> Array:
    """Ranks from 1 for the highest, where a rival that is too close to matter counts as half."""
    leads = np.subtract.outer(merits, merits).round(RESOLUTION)
    wins = np.sign(leads) * (np.abs(leads) >= smallest_difference)
    return np.asarray((len(merits) + 1 - wins.sum(axis=1)) / 2)


def seeds_needed(tests: int, alpha: float) -> int:
    """The fewest seeds at which winning at every seed is significant in a family of `tests`."""
    return math.ceil(math.log2(2 * max(1, tests) / alpha))


def paired_tests(
    scores: Sequence[Mapping[int, float]],
    alpha: float,
    smallest_difference: float = 0.0,
    focused: Collection[int] = (),
    controls: Collection[tuple[int, int]] = (),
) -> dict[tuple[int, int], PairedTest]:
    """Test every row against every other. `scores` has each row's scores by seed.

    Rows are named by their positions in `scores`.

    Two families of tests are planned, and each is corrected within itself: those of the `focused`
    rows, and the pairs of a row and its control in `controls`. The rest are corrected among all.
    """
    pairs = list(combinations(range(len(scores)), 2))
    gaps = [_gaps(scores[a], scores[b]) for a, b in pairs]
    tests = [signed_rank_test(gap) for gap in gaps]

    p_values = np.array([p for _, p in tests])
    adjusted = holm(p_values)
    family_sizes = np.full(len(pairs), len(pairs))
    against_control = np.flatnonzero([(a, b) in controls or (b, a) in controls for a, b in pairs])
    in_focus = np.flatnonzero([a in focused or b in focused for a, b in pairs])
    for family in (against_control, in_focus):
        adjusted[family] = holm(p_values[family])
        family_sizes[family] = len(family)

    found = {}
    for i, (a, b) in enumerate(pairs):
        signed_ranks, p_value = tests[i]
        verdict: Verdict
        if adjusted[i] <= alpha and _matters(gaps[i], smallest_difference):
            verdict = "better" if signed_ranks > 0 else "worse"
        elif len(gaps[i]) >= seeds_needed(int(family_sizes[i]), alpha):
            verdict = "tie"
        else:
            verdict = "too few seeds"
        improves = probability_of_improvement(list(scores[a].values()), list(scores[b].values()))
        found[a, b] = PairedTest(len(gaps[i]), improves, p_value, float(adjusted[i]), verdict)
        found[b, a] = replace(
            found[a, b],
            probability_of_improvement=1 - improves,
            verdict=_OPPOSITE.get(verdict, verdict),
        )
    return found


def _gaps(first: Mapping[int, float], second: Mapping[int, float]) -> list[float]:
    """The lead of `first` over `second` at each seed that both have."""
    return [first[seed] - second[seed] for seed in first if seed in second]


def _matters(gaps: Sequence[float], smallest_difference: float) -> bool:
    return round(abs(float(iqm(gaps))), RESOLUTION) >= smallest_difference
