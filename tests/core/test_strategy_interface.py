"""Strategies that learn or stop, and what a search charges and records."""

import logging

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.config import presets
from qas_bench.testing import Nonconforming, check_space, check_strategy
from qas_spaces.gates import Gates

SMALL = {"space": "gates", "task": "iris", "runner": "local", "plots": False, "train.steps": 2}


class Bandit(qb.LearningStrategy):
    """Appends the gates that have paid so far."""

    observed = 0

    def setup(self):
        self.actions = self.space.actions(self.space.empty())
        self.weights = np.ones(len(self.actions))

    def observe(self, trials, rng):
        Bandit.observed += 1
        for trial in trials:
            for action in trial.genotype:
                self.weights[self.actions.index(action)] += 50 * trial.score * rng.random()

    def propose(self, history, n, rng):
        drawn = rng.choice(len(self.actions), (n, 4), p=self.weights / self.weights.sum())
        return [[self.actions[i] for i in row] for row in drawn]

    def state(self):
        return {"nested": [{"weights": self.weights}]}

    def restore(self, state):
        self.weights = state["nested"][0]["weights"]


def genotypes(result):
    return [trial.genotype for trial in result.trials]


@pytest.mark.parametrize("checkpoint", ["kept", "damaged", "gone"])
def test_a_learner_resumes_to_the_same_history(checkpoint, tmp_path, monkeypatch):
    monkeypatch.setattr("time.monotonic", lambda: 0.0)  # Every round is then saved.
    whole = qb.search(strategy=Bandit, budget=56, out=False, **SMALL)
    qb.search(strategy=Bandit, budget=43, out=tmp_path, **SMALL)
    if checkpoint == "damaged":
        (tmp_path / "strategy.npz").write_bytes(b"PK")
    elif checkpoint == "gone":
        (tmp_path / "strategy.npz").unlink()
    Bandit.observed = 0
    assert genotypes(qb.resume(tmp_path, budget=56, plugins=[Bandit])) == genotypes(whole)
    assert Bandit.observed == (2 if checkpoint == "kept" else 6)


def test_the_kit_finds_state_that_is_not_saved():
    class Forgetful(Bandit):
        """Restores nothing."""

        def restore(self, state):
            pass

    check_strategy(Bandit, **SMALL)
    with pytest.raises(Nonconforming, match="another path"):
        check_strategy(Forgetful, **SMALL)


def test_the_kit_finds_an_action_that_does_not_append():
    class Prepending(Gates):
        """Puts gates in front."""

        def apply(self, genotype, action):
            return [action, *genotype]

    with pytest.raises(Nonconforming, match="at the end"):
        check_space(Prepending)


class Probing(qb.Strategy):
    """Runs one circuit in `setup`, and one before it stops."""

    def setup(self):
        self.problem.loss(qb.Circuit(self.space.qubits), np.empty(0), np.arange(7))

    def propose(self, history, n, rng):
        self.problem.loss_function(qb.Circuit(self.space.qubits)).value(np.empty(0), np.arange(5))
        raise qb.StopSearch


def test_what_a_strategy_runs_in_setup_or_before_it_stops_is_charged(tmp_path):
    result = qb.search(strategy=Probing, budget=30, out=tmp_path, **SMALL)
    assert [trial.strategy_evaluations for trial in result.trials] == [7] + [0] * 7
    assert result.summary["evaluations"] == sum(trial.evaluations for trial in result.trials) + 5
    assert result.summary["stopped"] == "converged"
    assert (
        qb.resume(tmp_path, plugins=[Probing]).summary["evaluations"]
        == result.summary["evaluations"]
    )


def test_prune_none_switches_off_the_pruning_of_eqas():
    def pruned(**settings):
        result = qb.search(
            **SMALL | {"strategy": "eqas", "space": "genes", **settings}, budget=8, out=False
        )
        return any(trial.pruned for trial in result.trials)

    assert pruned()
    assert not pruned(prune="none")


@pytest.mark.parametrize("seed", range(30))
def test_extending_gates_changes_nothing_on_any_input(seed):
    space, rng = Gates(3, pool=["ry", "cx"]), np.random.default_rng(seed)
    child = space.build(space.extend([["cx", 0, 1]], rng))
    inputs = qb.Inputs.amplitudes(np.eye(8))
    parent = qb.simulate(space.build([["cx", 0, 1]]), [], inputs)
    np.testing.assert_allclose(qb.simulate(child, [0.0], inputs), parent, atol=1e-12)


def test_a_failed_trial_keeps_and_logs_its_whole_traceback(caplog, tmp_path):
    def innermost():
        raise KeyError("lost")

    class Fragile(qb.Metric):
        def measure(self, subject):
            return innermost() if len(subject.circuit.gates) % 2 else 0

    with caplog.at_level(logging.INFO, "qas_bench"):
        qb.search(
            strategy="random",
            metrics=["fragile"],
            plugins=[Fragile],
            budget=8,
            out=tmp_path,
            **SMALL,
        )
    failed = next(trial for trial in qb.load(tmp_path).trials if trial.status == "failed")
    assert "in measure" in failed.traceback
    assert "in innermost" in failed.traceback
    assert failed.traceback in caplog.text


@pytest.mark.parametrize(("least", "met"), [(0.3, True), (2.0, False)])
def test_within_a_tolerance_the_fewest_cx_win(least, met, tmp_path):
    class Tolerant(qb.Task):
        qubits = 2

        def objectives(self):
            return [qb.Infidelity(np.array([1, 0, 0, 1]) / np.sqrt(2))]

        def score(self, model):
            (objective,) = self.objectives()
            return model.measure(objective.inputs, objective.measurement)[0, 0]

        def acceptable_score(self, best):
            return least

    qb.search(
        **SMALL | {"task": Tolerant, "train.steps": 50}, strategy="random", budget=30, out=tmp_path
    )
    result = qb.load(tmp_path)
    assert result.summary["tolerance"] == {"score": least, "met": met}
    assert (result.metrics["cx_count"] == 0) == met
    assert (result.best.score == max(trial.score for trial in result.trials)) != met


def test_a_preset_lies_under_all_other_settings(tmp_path, monkeypatch):
    monkeypatch.setattr(presets, "FOLDER", tmp_path)
    (tmp_path / "tiny.yaml").write_text(
        "# Tiny.\n# preset=tiny\nstrategy: {name: ga, batch: 3}\nbudget: 2\nseed: 4"
    )
    config = qb.search(preset="tiny", seed=5, out=False, **SMALL).config
    assert (config["strategy"]["batch"], config["budget"], config["seed"]) == (3, 2, 5)
    with pytest.raises(qb.InputError, match="Did you mean 'tiny'"):
        qb.search(preset="tin")
