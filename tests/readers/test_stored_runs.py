"""Runs on objects from Python, and on files that version 0.1 read differently, open and resume."""

import json

import networkx as nx
import pytest
import yaml
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

import qas_bench as qb
from qas_bench.cli.main import main
from qas_tasks.classification.table import Table
from qas_tasks.ground_states.maxcut import MaxCut

SMALL = {"strategy": "random", "space": "gates", "budget": 2, "runner": "local", "plots": False}
BELL = QuantumCircuit(2)
BELL.h(0)
BELL.cx(0, 1)
GSET = "4 2\n1 2 1\n3 4 1\n"
DATED = "day,size,label_a,label_b\n" + "".join(
    f"{20240101 + row // 2},{row % 7 / 2},{row % 2},{1 - row % 2}\n" for row in range(40)
)


@pytest.mark.parametrize(
    "task",
    [
        {"name": "hamiltonian", "operator": SparsePauliOp(["ZI", "XY"], [1, 0.5])},
        {"name": "maxcut", "graph": nx.path_graph("abc")},
        {"name": "unitary", "target": BELL},
    ],
    ids=lambda task: task["name"],
)
def test_a_search_on_an_object_resumes(tmp_path, task):
    first = qb.search(task=task, out=tmp_path, **SMALL)
    assert len(qb.resume(tmp_path, budget=3).trials) == 3
    assert qb.load(tmp_path).task.data_hash == first.task.data_hash


@pytest.mark.parametrize(
    ("kind", "content", "old_hash"),
    [(MaxCut, GSET, "28d02c69b0e6e0b4"), (Table, DATED, "d94c31698c185824")],
    ids=["graph", "table"],
)
def test_a_run_of_the_first_version_keeps_its_reading(tmp_path, kind, content, old_hash):
    (path := tmp_path / "data").write_text(content)
    run = tmp_path / "run"
    qb.search(task={"name": kind.__name__.lower(), "path": path, "legacy": True}, out=run, **SMALL)
    config = yaml.safe_load((run / "config.yaml").read_text())
    identity = json.loads((run / "run.json").read_text())
    del config["task"]["legacy"], identity["settings"]["task"]["legacy"]
    (run / "config.yaml").write_text(yaml.safe_dump(config))
    (run / "run.json").write_text(json.dumps(identity))
    assert qb.load(run).task.data_hash == old_hash != kind(path=path).data_hash
    resumed = qb.resume(run, budget=3)
    assert len(resumed.trials) == 3
    assert any("as version 0.1 read it" in note for note in resumed.summary["notes"])


@pytest.mark.parametrize(
    ("task", "option", "note"),
    [
        ({"name": "maxcut", "graph": '[{"u": 0, "v": 1, "w": 3}]'}, "legacy_json", "a mistake"),
        ({"name": "hamiltonian", "operator": "10³ Z0 Z1"}, "legacy", "powers are not read"),
    ],
    ids=["graph", "hamiltonian"],
)
def test_a_misread_run_resumes_and_says_so(tmp_path, capsys, task, option, note):
    first = qb.search(task=task | {option: True}, out=tmp_path, **SMALL)
    config = yaml.safe_load((tmp_path / "config.yaml").read_text())
    identity = json.loads((tmp_path / "run.json").read_text())
    del config["task"][option], identity["settings"]["task"][option]
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    (tmp_path / "run.json").write_text(json.dumps(identity))
    assert qb.load(tmp_path).task.data_hash == first.task.data_hash
    assert main(["resume", str(tmp_path), "budget=3"]) == 0
    assert note in capsys.readouterr().err


def test_a_run_that_misread_its_cells_keeps_its_samples(tmp_path):
    rows = [f"{('Na', 'K', 'Li')[i % 3]},{i / 4},{('0', '00', '1', '1')[i % 4]}" for i in range(40)]
    (path := tmp_path / "t.csv").write_text("\n".join(["metal,size,label", *rows, "Mean,4.9,1"]))
    run = tmp_path / "run"
    qb.search(task={"name": "table", "path": path, "legacy_cells": True}, out=run, **SMALL)
    config = yaml.safe_load((run / "config.yaml").read_text())
    identity = json.loads((run / "run.json").read_text())
    del config["task"]["legacy_cells"], identity["settings"]["task"]["legacy_cells"]
    (run / "config.yaml").write_text(yaml.safe_dump(config))
    (run / "run.json").write_text(json.dumps(identity))
    resumed = qb.resume(run, budget=3)
    assert resumed.task.data_hash == "ef5b0bc7efb4ebc7" != Table(path=path).data_hash
    assert any("a mistake" in note for note in resumed.summary["notes"])


def test_an_old_reading_that_was_right_needs_no_note(tmp_path):
    (path := tmp_path / "graph").write_text("a b\nb c\n")
    assert MaxCut(path=path, legacy=True).notes == MaxCut(path=path).notes
