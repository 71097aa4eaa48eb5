import numpy as np
import pytest
from scipy import stats

from qas_bench.ranking import statistics as ours


def by_seed(*rows):
    return [dict(enumerate(row)) for row in rows]


def differences_found(scores):
    return sum(d.verdict == "better" for d in ours.paired_tests(by_seed(*scores), 0.05).values())


@pytest.mark.parametrize("count", [1, 2, 3, 4, 7, 10, 20, 101])
def test_interquartile_mean_is_scipys_trimmed_mean(count):
    values = np.random.default_rng(count).lognormal(size=count)
    assert ours.iqm(values) == pytest.approx(stats.trim_mean(values, 0.25))


def test_interval_is_scipys_percentile_bootstrap():
    values = np.random.default_rng(0).lognormal(size=20)
    theirs = stats.bootstrap(
        (values,),
        lambda sample, axis: stats.trim_mean(sample, 0.25, axis=axis),
        method="percentile",
        n_resamples=50_000,
        rng=1,
    ).confidence_interval
    assert ours.iqm_interval(values, 0.05) == pytest.approx(theirs, rel=0.03)
    assert ours.iqm_interval(values, 0.05, resamples=50_000) == pytest.approx(theirs, rel=0.01)


def test_ranks_and_probability_of_improvement_agree_with_scipy():
    rng = np.random.default_rng(0)
    first, second = rng.integers(8, size=12), rng.integers(6, size=9)
    assert ours.midranks(first) == pytest.approx(stats.rankdata(first))
    wins = stats.mannwhitneyu(first, second).statistic
    assert ours.probability_of_improvement(first, second) == pytest.approx(wins / (12 * 9))


@pytest.mark.parametrize(
    ("count", "levels", "method"),
    [
        (5, None, "exact"),
        (20, None, "exact"),
        (50, None, "exact"),
        (10, 3, stats.PermutationMethod(n_resamples=2**10)),
        (300, None, "asymptotic"),
        (300, 4, "asymptotic"),
    ],
)
def test_signed_rank_test_agrees_with_scipy(count, levels, method):
    rng = np.random.default_rng(count)
    gaps = rng.integers(-levels, levels + 2, count) if levels else rng.normal(0.2, size=count)
    theirs = stats.wilcoxon(gaps, method=method).pvalue
    assert ours.signed_rank_test(gaps)[1] == pytest.approx(theirs, rel=1e-6)


def test_rounding_errors_are_no_difference():
    assert ours.signed_rank_test([1e-15] * 30) == (0, 1)
    assert ours.probability_of_improvement([0.1 + 0.2], [0.3]) == 0.5


def test_holm_on_a_worked_example():
    assert ours.holm([0.01, 0.04, 0.03, 0.005, 0.6]) == pytest.approx(
        [0.04, 0.09, 0.09, 0.025, 0.6]
    )


@pytest.mark.parametrize(("rows", "seeds", "levels"), [(2, 10, 0), (2, 20, 30), (5, 10, 0)])
def test_equal_strategies_differ_no_more_often_than_alpha(rows, seeds, levels):
    rng, repeats, alarms = np.random.default_rng(0), 4000 // rows, 0
    for _ in range(repeats):
        scores = rng.normal(0.8, 0.1, seeds) + rng.exponential(0.05, (rows, seeds))
        alarms += differences_found(np.round(scores * levels) if levels else scores) > 0
    assert alarms > 0
    assert stats.binomtest(alarms, repeats, 0.05, alternative="greater").pvalue > 0.01


def test_a_planted_difference_is_found_under_larger_differences_between_seeds():
    rng, found = np.random.default_rng(0), 0
    for _ in range(200):
        scores = rng.normal(0.8, 0.1, 20) + rng.normal(0, 0.01, (2, 20)) + [[0.015], [0]]
        found += ours.paired_tests(by_seed(*scores), 0.05)[0, 1].verdict == "better"
    assert found >= 190


@pytest.mark.parametrize("rows", [2, 3, 5, 12])
def test_too_few_seeds_means_that_even_a_clean_sweep_would_not_count(rows):
    def verdict(seeds):
        return ours.paired_tests(by_seed(*([row] * seeds for row in range(rows))), 0.05)[
            1, 0
        ].verdict

    needed = ours.seeds_needed(rows * (rows - 1) // 2, 0.05)
    assert (verdict(needed - 1), verdict(needed)) == ("too few seeds", "better")


def test_only_shared_seeds_are_tested():
    paired_test = ours.paired_tests(
        [dict.fromkeys(range(20), 1.0), dict.fromkeys(range(18, 40), 0.0)], 0.05
    )[0, 1]
    assert (paired_test.shared_seeds, paired_test.verdict) == (2, "too few seeds")
