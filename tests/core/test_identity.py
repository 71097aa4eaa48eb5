"""What makes two runs the same search, rivals, or not comparable."""

import shutil
import time

import pytest

import qas_bench as qb
from qas_bench.config.run import Conditions, Method, Placement, RunConfig
from qas_bench.ranking.runs import settings_by_kind
from running import TOY, TOYS, timeless, toy_search

KINDS = (Placement, Method, Conditions)
IRIS = {"strategy": "random", "space": "genes", "task": "iris", "budget": 2, "train.steps": 2}
IRIS |= {"runner": "local", "plots": False}


def test_every_setting_is_of_exactly_one_kind():
    declared = [name for kind in KINDS for name in kind.model_fields]
    assert sorted(declared) == sorted(RunConfig.model_fields)
    assert set(RunConfig().identity()) == {*Method.model_fields, *Conditions.model_fields} - {
        "budget"
    }


@pytest.mark.parametrize("name", sorted({*RunConfig().identity()} - {"seed", "budget_unit"}))
def test_every_setting_that_is_no_placement_reaches_the_leaderboard(name):
    usual = RunConfig(budget_unit="seconds", backend="fake:lima").identity()
    before, after = (settings_by_kind(usual | change, 1, "") for change in ({}, {name: {"x": 1}}))
    assert (before.conditions != after.conditions) == (name in Conditions.model_fields)
    assert (before[:2] != after[:2]) == (name in Method.model_fields)


@pytest.mark.parametrize(
    ("first", "added"),
    [
        ({"penalty.cx_count": 0.001}, {"penalty.depth": 0.05}),
        ({"limit.cx_count": 100}, {"limit.depth": 6}),
        ({}, {"limit.depth": 6}),
        ({"metrics": "path_count"}, {"metric.expressibility.bins": 10}),
        ({}, {"parallel": 4}),
    ],
)
def test_a_setting_that_is_added_later_is_refused(first, added, tmp_path):
    folder = toy_search(budget=2, out=tmp_path / "run", **first).folder
    before = (folder / "config.yaml").read_text()
    key = next(iter(added)).split(".")[0]
    with pytest.raises(qb.InputError, match=f"was started with.* {key}"):
        qb.resume(folder, budget=3, **added)
    assert (folder / "config.yaml").read_text() == before

    settings = TOY | {"seeds": 1, "budget": 2, "runner": "local", "plots": False}
    qb.compare(**settings, **first, out=tmp_path / "compare")
    with pytest.raises(qb.InputError, match=f"was started with.* {key}"):
        qb.compare(out=tmp_path / "compare", **added)
    assert qb.compare(out=tmp_path / "compare").rows


class Older(qb.Strategy):
    name = "grown"

    def propose(self, history, n, rng):
        return [qb.Proposal(self.space.draw(rng), memo="narrow") for _ in range(n)]


class Newer(qb.Strategy):
    name = "grown"
    former_defaults = {"width": "narrow"}  # noqa: RUF012

    class Options(qb.Strategy.Options):
        width: str = "wide"

    def propose(self, history, n, rng):
        return [qb.Proposal(self.space.draw(rng), memo=self.options.width) for _ in range(n)]


def test_a_stored_run_keeps_the_former_default_of_a_new_option(tmp_path):
    old = toy_search(strategy=Older, starts=0, budget=2, out=tmp_path / "old").folder
    new = toy_search(strategy=Newer, starts=0, budget=2, seed=1, out=tmp_path / "new")
    assert new.trials[0].memo == "wide"
    assert len(qb.leaderboard(tmp_path).rows) == 2
    plugins = [TOY["plugins"], Newer]
    with pytest.raises(qb.InputError, match=r"strategy\.width='narrow'"):
        qb.resume(old, budget=3, plugins=plugins, **{"strategy.width": "wide"})
    assert qb.resume(old, budget=3, plugins=plugins).trials[-1].memo == "narrow"


def test_a_comparison_goes_on_with_the_defaults_that_it_began_with(tmp_path):
    settings = TOY | {"seeds": 1, "starts": 0, "budget": 2, "runner": "local", "plots": False}
    qb.compare(**settings | {"strategy": Older}, out=tmp_path)
    plugins = [TOY["plugins"], Newer]
    (row,) = qb.compare(out=tmp_path, seeds=2, plugins=plugins).rows
    assert row["seeds"] == 2
    assert qb.load(tmp_path / "blobs/rotations/grown/seed-1").trials[0].memo == "narrow"
    with pytest.raises(qb.InputError, match=r"strategy\.width='narrow'"):
        qb.compare(out=tmp_path, plugins=plugins, **{"strategy.width": "wide"})


def test_so_does_one_by_lookup(tmp_path):
    settings = TOY | {"seeds": 1, "starts": 0, "budget": 2, "runner": "local", "plots": False}
    qb.compare(**settings | {"strategy": Older, "space.length": 1}, lookup=True, out=tmp_path)
    (row,) = qb.compare(out=tmp_path, seeds=2, plugins=[TOY["plugins"], Newer]).rows
    assert row["seeds"] == 2


def test_a_setting_that_is_dropped_from_a_comparison_is_not_kept_in_silence(tmp_path):
    settings = TOY | {"seeds": 1, "budget": 2, "runner": "local", "plots": False}
    qb.compare(**settings, starts=1, out=tmp_path / "out")
    (tmp_path / "empty.yaml").write_text("seed: 0")
    with pytest.raises(qb.InputError, match="starts=1"):
        qb.compare(**settings, config=tmp_path / "empty.yaml", out=tmp_path / "out")


def test_a_warm_start_that_has_seen_the_test_rows_is_refused(tmp_path):
    source = qb.search(**IRIS, out=tmp_path / "source").folder
    for other_split in ({"seed": 1}, {"task.test": 0.4}):
        with pytest.raises(qb.InputError, match="test rows"):
            qb.search(**IRIS | other_split, warm_start=source, out=tmp_path / "leaky")
    assert not (tmp_path / "leaky").exists()
    qb.search(**IRIS | {"seed": 1, "task.split_seed": 0}, warm_start=source, out=False)


def test_a_warm_start_that_is_refused_on_resume_leaves_the_result(tmp_path):
    source = toy_search(budget=2, out=tmp_path / "source").folder
    warm = toy_search(budget=2, warm_start=source, out=tmp_path / "warm").folder
    shutil.rmtree(source)
    with pytest.raises(qb.InputError, match="no such folder"):
        qb.resume(warm, budget=3)
    assert len(qb.load(warm).trials) == 2


def test_a_run_of_an_earlier_reader_is_ranked_with_new_ones_on_the_same_data(tmp_path):
    (tmp_path / "h.txt").write_text("1.0 ZZ\n0.5 XI\n")
    for seed, legacy in enumerate([True, False]):
        task = {"name": "hamiltonian", "path": tmp_path / "h.txt", "legacy": legacy}
        toy_search(task=task, seed=seed, budget=2, out=tmp_path / str(seed))
    assert [row["seeds"] for row in qb.leaderboard(tmp_path).rows] == [2]


def test_test_rows_do_not_leak_through_a_chain_of_warm_starts(tmp_path, caplog):
    quick = IRIS | {"task.qubits": 2}
    first = qb.search(**quick, out=tmp_path / "first").folder
    other = qb.search(**quick | {"task": "digits"}, warm_start=first, out=tmp_path / "other").folder
    with pytest.raises(qb.InputError, match=r"goes back to .*first, which split"):
        qb.search(**quick, seed=1, warm_start=other, out=False)
    qb.search(**quick, warm_start=other, out=False)
    shutil.rmtree(first)
    qb.search(**quick, seed=1, warm_start=other, out=False)
    assert "cannot check which rows" in caplog.text


@pytest.mark.parametrize("condition", ["warm_start", "timeout", "objective"])
def test_runs_on_other_conditions_are_ranked_apart(condition, tmp_path):
    cold = toy_search(budget=2, out=tmp_path / "cold").folder
    value = {"warm_start": cold, "timeout": 500, "objective": "depth"}[condition]
    toy_search(budget=2, seed=1, out=tmp_path / "other", **{condition: value})
    rows = qb.leaderboard(tmp_path).rows
    assert [row["seeds"] for row in rows] == [1, 1]
    assert rows[0]["board"] != rows[1]["board"]


def test_a_timeout_that_decided_a_trial_is_not_forgotten(tmp_path):
    for seed in range(2):
        toy_search(budget=2, seed=seed, timeout=400 + seed, out=tmp_path / str(seed))
    qb.resume(tmp_path / "0", timeout=401)
    assert len(qb.leaderboard(tmp_path).rows) == 1
    for seed in range(2):
        toy_search(budget=2, seed=seed, timeout=400, out=tmp_path / "b" / str(seed))
    qb.resume(tmp_path / "b" / "0", timeout=1e-9)
    qb.resume(tmp_path / "b" / "0", timeout=400)
    assert len(qb.leaderboard(tmp_path / "b").rows) == 2


def test_a_project_that_was_moved_resumes_unless_its_data_changed(tmp_path):
    old, new = tmp_path / "project", tmp_path / "elsewhere" / "renamed"
    (old / "data").mkdir(parents=True)
    (old / "data" / "h.txt").write_text("1.0 ZZ\n0.5 XI\n")
    task = {"name": "hamiltonian", "path": old / "data" / "h.txt"}
    settings = {"plugins": shutil.copy(TOYS, old), "task": task}
    expected = toy_search(**settings, budget=4).trials
    toy_search(**settings, budget=2, out=old / "runs" / "one")
    shutil.move(old, new)
    assert qb.load(new / "runs" / "one").task.qubits == 2
    assert len(qb.resume(new / "runs" / "one", budget=3).trials) == 3
    copy = shutil.copy(new / "data" / "h.txt", tmp_path / "copy.txt")
    resumed = qb.resume(new / "runs" / "one", budget=4, task={"path": copy})
    assert timeless(resumed.trials) == timeless(expected)
    (tmp_path / "copy.txt").write_text("2.0 ZZ\n0.5 XI\n")
    with pytest.raises(qb.InputError, match="data has changed"):
        qb.resume(new / "runs" / "one", budget=5)


def test_a_comparison_that_was_moved_goes_on(tmp_path):
    old, new = tmp_path / "project", tmp_path / "elsewhere" / "renamed"
    old.mkdir()
    (old / "h.txt").write_text("1.0 ZZ\n0.5 XI\n")
    pairs = [{"space": "rotations", "task": {"name": "hamiltonian", "path": old / "h.txt"}}]
    settings = {"strategy": "climb", "budget": 2, "seeds": 1, "runner": "local", "plots": False}
    qb.compare(**settings, plugins=shutil.copy(TOYS, old), pairs=pairs, out=old / "runs" / "all")
    shutil.move(old, new)
    (row,) = qb.compare(out=new / "runs" / "all", seeds=2).rows
    assert row["seeds"] == 2


class Parrot(qb.Strategy):
    def propose(self, history, n, rng):
        return [history[0].genotype]


def test_trials_drawn_at_random_are_not_credited_to_the_strategy(tmp_path):
    result = toy_search(strategy=Parrot, budget=12, out=tmp_path / "run")
    assert [trial.filled for trial in qb.load(result.folder).trials] == [False] * 8 + [True] * 4
    assert "4 of 12 trials were drawn at random" in result.summary["notes"][-1]
    board = qb.leaderboard(tmp_path)
    assert board.rows[0]["filled"] == 4
    assert "drawn at random" in str(board)


class SlowToStart(Parrot):
    def setup(self):
        time.sleep(0.05)


def test_a_strategys_setup_is_billed(tmp_path):
    assert toy_search(strategy=SlowToStart, budget=1).trials[0].strategy_seconds >= 0.05
    settings = TOY | {"seeds": 1, "budget": 1, "runner": "local", "plots": False}
    board = qb.compare(**settings | {"strategy": SlowToStart}, out=tmp_path)
    assert board.rows[0]["strategy_seconds"] >= 0.05


def test_no_picture_outlives_its_winner(tmp_path):
    folder = toy_search(budget=2, plots=True, out=tmp_path / "run").folder
    (folder / "mine.png").touch()
    qb.resume(folder, plots=False)
    assert (folder / "circuit.png").exists()
    qb.resume(folder, budget=3, plots=False)
    assert [path.name for path in folder.glob("*.png")] == ["mine.png"]


def test_a_comparison_refuses_a_warm_start_that_leaks_at_any_seed_before_it_starts(tmp_path):
    source = qb.search(**IRIS, out=tmp_path / "source").folder
    with pytest.raises(qb.InputError, match="trained on some of this run's test rows"):
        qb.compare(**IRIS, seeds=2, warm_start=source, out=tmp_path / "compared")
    assert not (tmp_path / "compared").exists()
