"""Every metric as column, penalty, limit and second objective."""

from functools import cache

import pytest

import qas_bench as qb
import toys
from built_in import built_in

HIGH_IS_GOOD = {"qfim_rank", "entangling_capability", "gradient_variance"}
HIGH_IS_GOOD |= {"path_count", "representational_capacity", "clifford_noise_resilience"}
STRUCTURAL = {"path_count", "parameters", "gates", "cx_count", "depth"}
CHEAP = {
    "expressibility": {"pairs": 20},
    "entangling_capability": {"samples": 10},
    "gradient_variance": {"samples": 4},
    "clifford_noise_resilience": {"replicas": 4},
}
NOISE = {"clifford_noise_resilience": {"depolarising": 0.02}}

each_metric = pytest.mark.parametrize("name", built_in("metrics"))


def search(name, **settings):
    return qb.search(
        strategy="random",
        space="gates",
        task=toys.Blobs,
        budget=12,
        train={"steps": 3},
        metric={name: CHEAP.get(name, {})} if settings else {},
        noise=NOISE.get(name, {}),
        runner="local",
        out=False,
        **settings,
    )


@cache
def recorded(name):
    return search(name, metrics=[name]).trials


def merit(trial, name):
    return trial.metrics[name] * (1 if name in HIGH_IS_GOOD else -1)


@each_metric
def test_a_column_changes_no_score(name):
    assert len({trial.metrics[name] for trial in recorded(name)}) > 2
    assert [t.score for t in recorded(name)] == [t.score for t in search(name).trials]


@each_metric
def test_a_penalty_rewards_the_better_direction(name):
    expected = [trial.score + 0.25 * merit(trial, name) for trial in recorded(name)]
    assert [t.score for t in search(name, penalty={name: 0.25}).trials] == pytest.approx(expected)


@each_metric
def test_no_successful_trial_is_beyond_a_limit(name):
    middle = sorted(recorded(name), key=lambda trial: merit(trial, name))[7]
    trials = search(name, limit={name: middle.metrics[name]}).trials
    within = [merit(trial, name) >= merit(middle, name) for trial in trials]
    assert within == [trial.status == "ok" for trial in trials]
    assert all(within) == (name in STRUCTURAL)


@each_metric
def test_the_front_holds_exactly_the_undominated_trials(name):
    result = search(name, objective=name)
    points = {(trial.score, merit(trial, name)) for trial in result.trials}
    undominated = [
        p for p in points if not any(q != p and q[0] >= p[0] and q[1] >= p[1] for q in points)
    ]
    assert sorted((t.score, merit(t, name)) for t in result.pareto) == sorted(undominated)
