"""`diagnose`, on toy pairs whose scores are known functions of a genotype."""

import json

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.api.diagnoses import diagnose
from qas_bench.comparison.ceiling import train_ceiling
from qas_bench.comparison.diagnosis import diagnosis
from qas_bench.comparison.probing import Probe
from qas_bench.loop.setup import prepare

PLUGINS = '''
import numpy as np
import qas_bench as qb


class Steps(qb.Space):
    """Twenty small fixed rotations, each forwards or backwards."""

    def sample(self, choose):
        return [choose(str(i), [-1, 1]) for i in range(20)]

    def build(self, genotype):
        angles = [sign * (0.06 + 0.001 * i) for i, sign in enumerate(genotype)]
        return qb.Circuit(1, tuple(qb.Gate("ry", (0,), (angle,)) for angle in angles))


class Flip(qb.Task):
    """Reach |1>. It has test data that nothing may look at."""

    smallest_difference = 1e-4

    def setup(self):
        self.qubits = 1

    def objectives(self):
        return [qb.Energy(qb.PauliSum({"Z": 1.0}))]

    def score(self, model):
        return -model.measure(qb.Inputs.zero(1), qb.PauliSum({"Z": 1.0}))[0, 0]

    def report(self, model):
        raise AssertionError("test data")

    def baseline(self):
        raise AssertionError("test data")
'''
NO_HURRY = {"seconds": 10_000}


@pytest.fixture(autouse=True)
def small_sample(monkeypatch):
    monkeypatch.setattr("qas_bench.comparison.probing.MAX_CIRCUITS", 60)


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGINS)
    return [f"plugins={tmp_path / 'mine.py'}", "task=flip", "seconds=10000", "budget=20"]


def test_a_pair_of_plugins_that_can_rank_is_accepted_without_its_test_data(toy, command):
    code, stdout, _ = command("diagnose", *toy, "space=steps", "strategy=ga", "--json")
    found = json.loads(stdout)
    assert (code, found["can_rank"], found["advice"]) == (0, True, [])
    assert found["agreement"] == pytest.approx(1)
    assert found["ceiling"] == pytest.approx(1, abs=1e-3)
    assert found["room"] == pytest.approx(found["ceiling"] - found["random_search"])


def test_a_task_that_any_circuit_solves_is_rejected_in_80_columns(toy, command):
    space = "space=gates", "space.pool=[ry,rx,h,s]", "space.length=6"
    code, stdout, _ = command("diagnose", *toy, *space, "train.optimizer=lbfgs")
    assert code == 0
    assert stdout.startswith("This pair cannot rank strategies.")
    assert "saturated" in stdout
    assert max(map(len, stdout.splitlines())) <= 80


def test_a_training_that_ends_where_it_began_is_noise():
    settings = {"space": "layers", "space.depth": 1, "task": "hamiltonian", "task.qubits": 3}
    found = diagnose(settings | NO_HURRY | {"train.steps": 0, "budget": 10})
    assert "noisy" in found.faults


def test_without_time_for_a_sample_it_says_so(toy, command, monkeypatch):
    ticks = iter(range(0, 10**12, 1000))
    monkeypatch.setattr("qas_bench.engines.clock.now", lambda: next(ticks))
    found = json.loads(command("diagnose", *toy, "space=steps", "--json")[1])
    assert (found["can_rank"], found["faults"], found["ceiling"]) == (False, ["costly"], None)


@pytest.mark.parametrize(
    ("word", "message"),
    [("backend=fake:manila", "sends nothing"), ("seconds=0", "seconds"), ("budgit=3", "budget")],
)
def test_bad_input_is_refused(word, message, command):
    code, _, stderr = command("diagnose", "task=iris", word)
    assert code == 2
    assert message in stderr


def faults(**changes):
    """The faults of a sound pair's scores after `changes`."""
    scores = np.linspace(0, 0.5, 100).tolist()
    same = list(zip(scores, scores, strict=True))
    ends = {"random": [0.48, 0.49, 0.5], "local": [0.6, 0.7, 0.8]}
    sound = {"retrained": same, "mutated": same, "random": scores, "ends": ends, "ceiling": 1.0}
    probe = Probe(**sound | {"candidates": 60, "cut_short": 0, "ansatz": None} | changes)
    return diagnosis(
        probe, prepare({"task": {"name": "state"}, "space": {"name": "gates"}}).task
    ).faults


def test_each_fault_is_found_alone():
    rising = np.linspace(0, 0.5, 100).tolist()
    shuffled = np.random.default_rng(0).permutation(rising).tolist()
    best_reversed = rising[:80] + np.linspace(1, 0.5, 20).tolist()
    assert faults() == []
    assert faults(ansatz=0.999) == ["saturated"]
    assert faults(ceiling=0.5) == ["saturated"]
    assert faults(ceiling=0.1) == []  # The hill climbs show that there is room.
    assert faults(random=rising[:70] + [0.5] * 29 + [0.6]) == ["needle"]
    assert faults(ends={"random": [0.5] * 3, "local": [0.5, 0.5, 0.8]}) == ["plateau"]
    assert faults(mutated=list(zip(rising, shuffled, strict=True))) == ["rugged"]
    assert faults(retrained=list(zip(rising, best_reversed, strict=True))) == ["noisy_best"]


def test_the_ceiling_is_the_exact_energy_whatever_the_limits_and_the_noise():
    task = {"name": "hamiltonian", "model": "heisenberg", "qubits": 4}
    hard = {"limit": {"cx_count": 1}, "noise": {"two_qubit": 0.1}, "coupling": "line"}
    setup = prepare({"task": task, "space": {"name": "gates"}, **hard})
    assert train_ceiling(setup)[1] == pytest.approx(3 + 2 * 3**0.5, abs=1e-5)


def test_a_comparison_shows_its_ceiling_and_costs_and_keeps_them(tmp_path):
    pair = {"space": "layers", "space.depth": 1, "task": "state", "task.target": "w"}
    small = {"seeds": 2, "budget": 3, "runner": "local", "plots": False, "out": tmp_path}
    board = qb.compare(strategy="random", ceiling=True, **pair, **small)
    (row,) = board.rows
    assert row["score_iqm"] < row["ceiling"] == pytest.approx(1, abs=1e-6)
    assert "(ceiling)" in repr(board)
    results = [qb.load(folder) for folder in tmp_path.glob("*/*/*/seed-*")]
    runs = [sum(trial.device_runs for trial in result.trials) for result in results]
    assert row["device_runs"] == np.mean(runs) > 0
    assert row["gates_applied"] == np.mean([each.summary["gates_applied"] for each in results])
    assert qb.leaderboard(tmp_path).rows == board.rows


def test_two_tasks_with_one_label_have_a_ceiling_each(tmp_path):
    pairs = [
        {"space": space, "task": {"name": "hamiltonian", "model": model, "qubits": 2}}
        for space, model in [("layers", "ising"), ("gates", "heisenberg")]
    ]
    small = {"seeds": 1, "budget": 1, "runner": "local", "plots": False, "out": tmp_path}
    rows = qb.compare(strategy="random", pairs=pairs, ceiling=True, **small).rows
    assert sorted(row["ceiling"] for row in rows) == pytest.approx([5**0.5, 3], abs=1e-4)
