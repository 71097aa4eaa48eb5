import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.loop.evaluator import Evaluator
from qas_bench.storage.folder import locked
from running import TOY, journal, timeless, toy_search, words
from toys import Blind, Blobs, Rotations


class Picky(Blind):
    def setup(self):
        raise qb.Unsuitable("needs more qubits")


class Brittle(Blind):
    def propose(self, history, n, rng):
        if self.problem.seed == 1:
            raise RuntimeError("not this seed")
        return super().propose(history, n, rng)


class Mirrored(qb.Space):
    """Two genotypes for each circuit, which number its slots in opposite orders."""

    def sample(self, choose):
        return [choose("0", [False, True]), choose("1", ["rx", "ry", "rz"])]

    def build(self, genotype):
        builder = qb.CircuitBuilder(self.qubits)
        for name, qubit in [("ry", 0), (genotype[1], 1), ("ry", 2)][:: -1 if genotype[0] else 1]:
            builder.add(name, qubit)
        builder.add("cx", 2, 0)
        return builder.build()


class Backwards(qb.Strategy):
    def propose(self, history, n, rng):
        return list(self.space.enumerate())[::-1]


class Spendthrift(qb.Strategy):
    """Spends many budgets on its first round, and offers the best that it has seen."""

    def propose(self, history, n, rng):
        self.problem.charge(self.problem.circuit(history[0]), 1_000_000)
        return [toy_search(strategy="random", budget=20, seed=self.problem.seed).best.genotype]


@pytest.fixture
def trainings(monkeypatch):
    """The seed and the circuit of every training that takes place."""
    done, train = [], Evaluator.__call__

    def counted(self, job):
        done.append((self.seed, job.circuit.hash))
        return train(self, job)

    monkeypatch.setattr(Evaluator, "__call__", counted)
    return done


def cell(out, strategy, seed, space="rotations"):
    return Path(out, "blobs", space, strategy, f"seed-{seed}")


def stamps(out):
    return {path: path.stat().st_mtime_ns for path in out.glob("*/*/*/seed-*/*")}


@pytest.mark.parametrize(
    "budget", [{"budget": 20}, {"budget": 20_000, "budget_unit": "evaluations"}]
)
def test_each_search_is_the_one_that_would_have_run_alone(compare, tmp_path, budget):
    variants = {"pruned": {"prune": "qfim"}, "climb": {}, "halved": {"halving": 2}}
    listed = [{"name": "climb", "label": label, **extra} for label, extra in variants.items()]
    compare(strategy=listed, **budget)
    for label, extra in variants.items():
        alone = toy_search(seed=1, **budget, **extra)
        stored = qb.load(cell(tmp_path / "out", label, 1))
        assert timeless(stored.trials) == timeless(alone.trials)
        assert stored.metrics["test_accuracy"] == alone.metrics["test_accuracy"]


def test_a_circuit_is_trained_once_a_seed_and_charged_to_all(compare, tmp_path, trainings):
    compare()
    compare(strategy=["blind", "climb", {"name": "climb", "label": "twin"}])
    assert len(trainings) == len(set(trainings))
    blind, climb, twin = (journal(cell(tmp_path / "out", s, 0)) for s in ("blind", "climb", "twin"))
    assert [t["genotype"] for t in blind[:8]] == [t["genotype"] for t in climb[:8]]
    assert [(t["evaluations"], t["seconds"]) for t in twin] == [
        (t["evaluations"], t["seconds"]) for t in climb
    ]
    assert min(t["evaluations"] for t in twin) > 0


def test_a_trial_proposed_beyond_the_budget_does_not_count(compare, tmp_path):
    given = {"seeds": 1, "starts": 1, "budget": 5000, "budget_unit": "evaluations"}
    board = compare(strategy=Spendthrift, **given)
    stored = qb.load(cell(tmp_path / "out", "spendthrift", 0))
    first = toy_search(starts=1, budget=1)
    assert stored.best.index == 1
    (row,) = board.rows
    assert row["spent"] > 1_000_000
    assert row["score_iqm"] == first.best.score < stored.best.score
    assert row["metrics"]["test_accuracy"] == first.metrics["test_accuracy"]


def test_a_reused_training_is_charged_for_every_size(tmp_path):
    twins = ["random", {"name": "random", "label": "twin"}]
    given = {"seeds": 1, "budget": 2, "budget_unit": "trials", "runner": "local", "plots": False}
    rows = qb.compare(preset="motif", strategy=twins, out=tmp_path, **given).rows
    assert rows[0]["gates_applied"] == rows[1]["gates_applied"]


def test_a_published_strategy_with_other_options_is_ranked_beside_it(tmp_path):
    given = {"against": "quick", "pairs": "lih", "seeds": 1, "runner": "local", "plots": False}
    rows = qb.compare(strategy="local", **{"strategy.batch": 3}, out=tmp_path, **given).rows
    assert {"local", "local (published)"} <= {row["strategy"] for row in rows}


def test_reused_angles_follow_the_slots_of_the_other_genotype(compare, tmp_path, trainings):
    compare(strategy=["grid", Backwards], space=Mirrored, seeds=1, starts=0)
    assert len(trainings) == 3
    alone = toy_search(strategy=Backwards, space=Mirrored, starts=0)
    reused = qb.load(cell(tmp_path / "out", "backwards", 0, "mirrored"))
    assert timeless(reused.trials) == timeless(alone.trials)
    assert reused.summary["stopped"] == "exhausted"


def test_more_strategies_and_seeds_run_only_what_is_missing(compare, tmp_path, trainings):
    out = tmp_path / "out"
    compare()
    before, count = stamps(out), len(trainings)
    qb.compare(out=out)
    assert len(trainings) == count
    board = qb.compare(out=out, strategy="blind,climb,random", seeds=3)
    assert before.items() < stamps(out).items()
    assert {r["strategy"]: r["seeds"] for r in board.rows} == {"blind": 3, "climb": 3, "random": 3}


def test_a_larger_budget_appends_trials(compare, tmp_path):
    compare(budget=11)
    before = journal(cell(tmp_path / "out", "climb", 0))
    assert compare(budget=22).rows[0]["budget"] == 22
    assert journal(cell(tmp_path / "out", "climb", 0))[:11] == before
    resumed = qb.load(cell(tmp_path / "out", "climb", 0))
    assert timeless(resumed.trials) == timeless(toy_search(budget=22).trials)


def test_a_search_that_was_cut_short_is_completed_and_a_damaged_one_kept(finished, command):
    cut, damaged = cell(finished, "climb", 0), cell(finished, "climb", 1)
    whole = timeless(qb.load(cut).trials)
    (cut / "result.json").unlink()
    (cut / "trials.jsonl").write_bytes((cut / "trials.jsonl").read_bytes()[:-700])
    (damaged / "result.json").write_text("{")
    code, stdout, _ = command("resume", finished)
    assert code == 1
    assert f"{damaged}: result.json is damaged" in stdout
    assert timeless(qb.load(cut).trials) == whole
    assert (damaged / "result.json").read_text() == "{"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"train.steps": 3}, "was started with train.steps=18"),
        ({"strategy.batch": 2}, "was started with strategy.batch"),
        ({"budget": 9}, "budget=9 is less than the 14"),
    ],
)
def test_other_settings_in_the_same_folder_are_refused(finished, change, message):
    before = stamps(finished), (finished / "comparison.yaml").read_text()
    with pytest.raises(qb.InputError, match=message):
        qb.compare(out=finished, **change)
    assert (stamps(finished), (finished / "comparison.yaml").read_text()) == before


def test_a_failed_search_and_a_declined_pairing_cost_no_others(compare, tmp_path, monkeypatch):
    board = compare(strategy=[Brittle, Picky, "climb"])
    assert {row["strategy"]: row["seeds"] for row in board.rows} == {"brittle": 1, "climb": 2}
    assert board.skipped == {"picky on rotations for blobs": "needs more qubits"}
    assert "not this seed" in board.failed["brittle on rotations for blobs, seed 1"]
    later = qb.leaderboard(tmp_path)
    assert (later.skipped, later.failed) == (board.skipped, board.failed)
    monkeypatch.setattr(Brittle, "propose", Blind.propose)
    assert not qb.compare(out=tmp_path / "out", plugins=[TOY["plugins"], Brittle, Picky]).failed


def test_pairs_bring_their_own_settings(command, tmp_path):
    (tmp_path / "suite.yaml").write_text(
        """
        strategy: [blind, {name: climb, batch: 2}]
        task: blobs
        seeds: [3, 5]
        budget: 9
        pairs:
          - space: rotations
          - {label: hasty, space: {name: rotations, length: 2}, train: {steps: 2}, budget: 10}
        """
    )
    given = words(config=tmp_path / "suite.yaml", plugins=TOY["plugins"], out=tmp_path / "out")
    code, stdout, _ = command("compare", *given, "runner=local", "plots=false", "--json")
    assert code == 0
    assert {(r["task"], r["strategy"], r["budget"], *r["scores"]) for r in json.loads(stdout)} == {
        (task, strategy, budget, "3", "5")
        for task, budget in [("blobs", 9), ("hasty", 10)]
        for strategy in ("blind", "climb(batch=2)")
    }
    config = qb.load(tmp_path / "out/hasty/rotations/blind/seed-5").config
    assert (config["train"]["steps"], config["space"]["length"]) == (2, 2)


def test_an_option_goes_to_the_strategies_that_have_it(compare, tmp_path):
    compare(strategy="grid,blind", space=Mirrored, seeds=1, **{"strategy.largest": 77})
    assert (
        qb.load(cell(tmp_path / "out", "grid", 0, "mirrored")).config["strategy"]["largest"] == 77
    )


def test_instances_and_arrays_from_python(compare, tmp_path):
    x = np.random.default_rng(0).normal(size=(40, 3))
    tasks = [Blobs(), {"name": "table", "x": x, "y": x[:, 0] > 0}]
    board = compare(task=tasks, space=Rotations(3, length=2), plugins=[], strategy=Blind, budget=3)
    assert [row["seeds"] for row in board.rows] == [2, 2]
    assert qb.compare(out=tmp_path / "out", plugins=[Blobs, Rotations, Blind]).rows == board.rows


def test_the_logged_command_reproduces_the_comparison(compare, command, tmp_path, monkeypatch):
    compare(strategy="blind")
    board = compare(strategy=["blind", {"name": "climb", "label": "it's ours"}])
    (line,) = json.loads((tmp_path / "out/comparison.json").read_text())["commands"]
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    shutil.copy(TOY["plugins"], ".")
    _, stdout, _ = command(*shlex.split(line)[3:], "runner=local", "plots=false", "--json")
    assert [r["scores"] for r in json.loads(stdout)] == [r["scores"] for r in board.rows]


def test_a_data_file_is_found_again_from_another_folder(compare, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("é h.txt").write_text("1.0 ZZ\n0.5 XI\n")
    compare(task={"name": "hamiltonian", "path": "é h.txt"}, budget=2, seeds=1)
    monkeypatch.chdir(tmp_path / "out")
    assert qb.compare(out=".", seeds=2).rows[0]["seeds"] == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"strategy": "blind,clim"}, "Did you mean 'climb'"),
        ({"strategy": "blind,blind"}, "is there twice"),
        ({"strategy": []}, "names nothing"),
        ({"strategy": [{"label": "x"}]}, "needs a name"),
        ({"strategy": [{"name": "blind", "label": "a\nb"}]}, "one line of text"),
        ({"strategy": [Picky]}, "nothing can be compared:\n.*needs more qubits"),
        ({"strategy.size": 3}, "unknown option 'strategy.size'"),
        ({"seeds": 0}, "seeds=0"),
        ({"seeds": [1, 1]}, "only once"),
        ({"seedz": 2}, "Did you mean 'seeds?'"),
        ({"pairs": [{"seeds": 3}]}, "a pair cannot set it"),
        ({"pairs": [{"task": "iris"}]}, "task= would have no effect"),
        ({"backend": "fake:manila"}, "sends nothing to a device"),
        ({"out": False}, "needs a folder"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(compare, tmp_path, change, message):
    with pytest.raises(qb.InputError, match=message):
        compare(**change)
    assert not list(tmp_path.iterdir())


def test_a_folder_with_other_files_or_another_process_is_refused(compare, finished):
    with pytest.raises(qb.InputError, match="is not empty"):
        compare(out=finished / "blobs")
    with locked(finished), pytest.raises(qb.InputError, match="another process"):
        qb.compare(out=finished)


def test_lookup_trains_the_space_once_and_gives_the_true_regret(compare, tmp_path, trainings):
    small = {"space": {"name": "rotations", "length": 2}, "lookup": True, "budget": 12}
    compare(seeds=5, **small)
    path = tmp_path / "out/blobs/rotations/blind/lookups.jsonl"
    path.write_bytes(path.read_bytes()[:-30])
    board = compare(seeds=30, **small)
    assert len(trainings) == len(set(trainings))
    assert {seed for seed, _ in trainings} == {0}

    table = toy_search(strategy="grid", space=small["space"], budget=1000)
    assert len(table.trials) == len(set(trainings))
    first = toy_search(space=small["space"], budget=12)
    for row in board.rows:
        assert row["seeds"] == 30
        assert set(row["scores"].values()) < {trial.score for trial in table.trials}
        assert row["regret"] == pytest.approx(table.best.score - row["score_iqm"])
        assert row["found_optimum"] == list(row["scores"].values()).count(table.best.score)
        assert row["strategy"] == "blind" or row["scores"]["0"] == first.best.score
    with pytest.raises(qb.InputError, match="another budget"):
        compare(**small | {"budget": 13})


def test_lookup_declines_a_space_that_is_too_large(compare):
    with pytest.raises(qb.InputError, match="lookup cannot train all"):
        compare(lookup=True, space={"name": "rotations", "length": 20})
