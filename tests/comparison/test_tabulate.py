"""Building a table, its file, and the tables that are shipped."""

import hashlib
import json
import shutil
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.config.overrides import gathered
from qas_bench.tables import build
from qas_bench.tables.format import genotype_text, read_table
from qas_bench.tables.quality import measure_quality, random_regret
from qas_bench.tables.rows import RowTrainer
from qas_bench.tables.settings import prepare_again
from qas_bench.tables.shipped import FOLDER, shipped_tables
from running import TOYS, toy_search

SETTINGS = Path(__file__).parents[2] / "experiments/tables"
SPACE = {"name": "rotations", "length": 2}
TOY_TABLE = {"plugins": str(TOYS), "space": SPACE, "task": "blobs", "runner": "local"}


@pytest.fixture(scope="module")
def _built(tmp_path_factory):
    return qb.tabulate(**TOY_TABLE, starts=2, out=tmp_path_factory.mktemp("table") / "toy.npz")


@pytest.fixture
def table(_built, tmp_path):
    return Path(shutil.copy(_built, tmp_path))


@pytest.mark.parametrize(("checkpoint", "steps"), [(0, 2), (2, 18)])
def test_the_first_start_is_what_a_search_trains_and_pays(table, checkpoint, steps):
    arrays = dict(np.load(table))
    row_of = dict(zip(arrays["genotype"].tolist(), arrays["row"], strict=True))
    trials = toy_search(strategy="grid", space=SPACE, budget=999, starts=0, train={"steps": steps})
    firsts = {}
    for trial in trials.trials:
        firsts.setdefault(row_of[json.dumps(trial.genotype, separators=(",", ":")).encode()], trial)
    # Some circuits of the search differ only in the order of commuting gates.
    assert len(trials.trials) > len(firsts) == len(arrays["score"])
    assert arrays["steps"][checkpoint] == steps
    for row, trial in firsts.items():
        assert arrays["score"][row, 0, checkpoint] == pytest.approx(trial.score, abs=1e-5)
        assert arrays["loss"][row, 0, checkpoint] == pytest.approx(trial.loss, abs=1e-4)
        assert arrays["cost"][row, 0, checkpoint] == trial.evaluations
        assert arrays["cx_count"][row] == trial.metrics["cx_count"]
    assert (arrays["score"][:, 0] != arrays["score"][:, 1]).any()


def test_the_checksum_is_the_documented_one(table):
    arrays, digest = dict(np.load(table, allow_pickle=False)), hashlib.sha256()
    stored = arrays.pop("checksum")
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {list(array.shape)}".encode() + array.tobytes())
    assert digest.hexdigest() == stored


def test_a_build_goes_on_where_it_was_cut_short(table, tmp_path, monkeypatch):
    out, trained, train = tmp_path / "again.npz", [], RowTrainer.__call__

    def interrupted(trainer, genotypes):
        trained.append(genotypes[0])
        if len(trained) == 3:
            raise KeyboardInterrupt
        return train(trainer, genotypes)

    monkeypatch.setattr(build, "ROWS_PER_PART", 25)
    monkeypatch.setattr(RowTrainer, "__call__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        qb.tabulate(**TOY_TABLE, starts=2, out=out)
    with pytest.raises(qb.InputError, match="made with starts=2, not 3"):
        qb.tabulate(**TOY_TABLE, starts=3, out=out)
    (tmp_path / "again.npz.parts/rows-0000025.npz").write_bytes(b"torn")
    qb.tabulate(plugins=str(TOYS), runner="local", out=out)
    assert trained.count(trained[0]) == 1
    assert trained.count(trained[1]) == 2
    assert read_table(out).checksum == read_table(table).checksum
    assert sorted(path.name for path in tmp_path.iterdir()) == ["again.npz", "toy.npz"]


def rewritten(path, **changes):
    np.savez(path, **dict(np.load(path)) | changes)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-900]), "is damaged"),
        (lambda path: rewritten(path, score=np.load(path)["score"][::-1]), "match its checksum"),
        (lambda path: rewritten(path, score=np.array([{}])), "Object arrays cannot be loaded"),
        (lambda path: np.savez(path, rows=np.eye(2)), "is no table"),
    ],
)
def test_a_damaged_table_is_refused_and_left_alone(table, damage, message, tmp_path):
    damage(table)
    before = table.read_bytes()
    with pytest.raises(qb.InputError, match=message):
        qb.tabulate(**TOY_TABLE, out=table)
    with pytest.raises(qb.InputError, match=message):
        qb.compare(against="tables", pairs=table, strategy="random", out=tmp_path / "out")
    assert table.read_bytes() == before


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"train": {"learning_rate": 0.2}}, "made with train.learning_rate=0.1, not 0.2"),
        ({"space": SPACE | {"length": 3}}, "made with space.length=2, not 3"),
        ({"seed": 1}, "made with seed=0, not 1"),
        ({"halving": 3}, "belongs to a search"),
        ({"strats": 3}, "Did you mean 'starts'"),
        ({"out": "toy.csv"}, "out=my-table.npz"),
        ({"out": "new.npz", "checkpoints": [99]}, "beyond train.steps=18"),
        ({"out": "new.npz", "space": SPACE | {"length": 20}}, "too many for a table"),
    ],
)
def test_other_settings_are_refused(table, changes, message, monkeypatch):
    monkeypatch.chdir(table.parent)
    with pytest.raises(qb.InputError, match=message):
        qb.tabulate(**TOY_TABLE | {"out": table} | changes)
    assert list(table.parent.iterdir()) == [table]


def test_a_changed_plugin_file_is_refused(table, tmp_path):
    changed = tmp_path / "toys.py"
    changed.write_text(TOYS.read_text().replace("range(60, 90)", "range(61, 90)") + "\n")
    with pytest.raises(qb.InputError, match="file has changed since the table"):
        qb.tabulate(plugins=str(changed), out=table)


def test_the_regret_of_random_draws_is_the_mean_over_all_draws():
    values = np.array([0.3, 2.0, 0.3, -1.0, 1.5, 0.9, 1.9])
    for draws in (1, 3, 7):
        gaps = [2.0 - max(drawn) for drawn in combinations(values, draws)]
        assert random_regret(values, draws) == pytest.approx(np.mean(gaps))


def test_the_command_warns_of_a_table_that_cannot_rank(table, command):
    code, stdout, _ = command("tabulate", f"out={table}", f"plugins={TOYS}")
    assert code == 0
    assert "tie with the best" in stdout


def test_the_shipped_tables_are_listed_and_small(command):
    listed = json.loads(command("list", "--json")[1])["tables"]
    assert sorted(listed) == sorted(path.stem for path in SETTINGS.glob("*.yaml"))
    assert all(Path(path).is_file() for path in listed.values())
    assert sum(path.stat().st_size for path in FOLDER.glob("*.*")) < 25e6


@pytest.mark.parametrize("name", shipped_tables())
def test_a_shipped_table_can_rank_and_its_rows_train_again(name):
    table = read_table(shipped_tables()[name])
    assert measure_quality(table).doubts() == []
    assert len(np.unique(table.arrays["key"])) == len(table.value) > 10_000

    setup = prepare_again(table.recipe, gathered({"config": SETTINGS / f"{name}.yaml"}), table.path)
    rows = [np.argmax(table.value), *np.random.default_rng(0).integers(len(table.value), size=7)]
    again = RowTrainer(setup, table.recipe)([genotype_text(table.genotype(row)) for row in rows])
    # Another processor may round a row of the data, or a sampled fidelity, into the next bin.
    tolerances = {"device_score": 0.01, "test_score": 0.005, "score": 0.003 * ("digits" in name)}
    for array in again.keys() - {"metric_expressibility", "metric_representational_capacity"}:
        tolerance = tolerances.get(array) or 1e-4
        assert again[array] == pytest.approx(table.arrays[array][rows], abs=tolerance), array
