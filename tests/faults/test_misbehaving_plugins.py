"""Plugins that hang or return nonsense. One that ends its process is in test_ray.py."""

import time

import pytest

import qas_bench as qb
from running import journal, timeless, toy_search
from toys import Blobs, Climb, Rotations


def search(**changes):
    plugins = {"plugins": [], "strategy": Climb, "space": Rotations, "task": Blobs}
    return toy_search(**plugins | {"budget": 12} | changes)


@pytest.fixture(scope="module")
def undisturbed():
    return search().trials


def test_a_trial_that_hangs_is_failed(undisturbed):
    class Hanging(Blobs):
        def score(self, model):
            while model.circuit.hash == undisturbed[2].circuit_hash:
                time.sleep(0.01)
            return super().score(model)

    trials = search(task=Hanging, timeout=2, budget=8).trials
    assert trials.pop(2).error == "the trial took longer than timeout=2 seconds"
    assert timeless(trials) == timeless(undisturbed[:2] + undisturbed[3:8])


@pytest.mark.parametrize(
    ("propose", "complaint"),
    [
        (lambda: time.sleep(600), r"broken\.propose took longer than timeout=2 seconds"),
        (lambda: None, r"broken\.propose must return a list"),
        (lambda: [{1, 2}], "must be JSON"),
        (lambda: 1 / 0, r"broken\.propose failed: ZeroDivisionError.*test_misbehaving_plugins\.py"),
    ],
)
def test_a_broken_strategy_ends_the_run_and_loses_nothing(propose, complaint, tmp_path):
    class Broken(qb.Strategy):
        def propose(self, history, n, rng):
            return propose()

    with pytest.raises(qb.SearchError, match=complaint):
        search(strategy=Broken, timeout=2, out=tmp_path)
    assert len(journal(tmp_path)) == 8


TOO_LARGE_TO_CONTRACT = qb.Gate("so", (0, 1, 2, 3), (0.1,) * 120)


@pytest.mark.parametrize(
    ("build", "complaint"),
    [
        (lambda: "h 0", "must return a Circuit on 3 qubits"),
        (lambda: qb.Circuit(2), "must return a Circuit on 3 qubits"),
        (lambda: qb.Circuit(3, (qb.Gate("h", (7,)),)), "from 0 to 2"),
        (lambda: qb.Circuit(3, (TOO_LARGE_TO_CONTRACT,), ancillas=40), "43 qubits needs"),
    ],
)
def test_an_invalid_circuit_is_a_failed_trial(build, complaint):
    class Sloppy(Rotations):
        def build(self, genotype):
            return build() if genotype[0][0] == "cx" else super().build(genotype)

    trials = search(space=Sloppy, budget=20).trials
    failed = [trial for trial in trials if trial.status == "failed"]
    assert failed == [trial for trial in trials if trial.genotype[0][0] == "cx"]
    assert 0 < len(failed) < len(trials) == 20
    assert all(complaint in trial.error for trial in failed)
