"""The task `maxcut`, against Qiskit and against trying every cut."""

from itertools import product

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.quantum_info import Statevector

import qas_bench as qb
from qas_tasks.ground_states.maxcut import MaxCut


def all_cuts(edges, nodes):
    sides = product((0, 1), repeat=nodes)
    return np.array([sum(w for a, b, w in edges if side[a] != side[b]) for side in sides])


def test_the_reported_cuts_are_qiskits(tmp_path):
    result = qb.search(
        strategy="random",
        space={"name": "gates", "length": 8},
        task={"name": "maxcut", "qubits": 6, "graphs": 3},
        train={"steps": 1},
        budget=4,
        runner="local",
        plots=False,
        out=tmp_path,
    )
    cuts = [all_cuts(edges, 6) for edges in result.summary["data"]["graphs"]]
    programs = [qasm3.load(tmp_path / "best.qasm"), *map(result.model.to_qiskit, (1, 2))]
    chances = [Statevector(program.reverse_bits()).probabilities() for program in programs]
    assert result.metrics["cut"] == pytest.approx(chances[0] @ cuts[0])
    assert result.metrics["best_cut"] == cuts[0].max()
    ratios = [p @ c / c.max() for p, c in zip(chances, cuts, strict=True)]
    assert [result.metrics["cut_ratio"], result.best.score] == pytest.approx([np.mean(ratios)] * 2)
    assert result.baseline.score == pytest.approx(np.mean([c.mean() / c.max() for c in cuts]))


def test_the_seed_decides_the_graphs_and_none_is_empty():
    assert MaxCut(1).facts == MaxCut(1).facts != MaxCut(2).facts
    assert all(MaxCut(qubits=2, graphs=50).facts["graphs"])


@pytest.mark.parametrize(
    "content",
    [
        b"0 1 2.5\n1 2\n0 2 -1\n",
        b"source,target,weight\r\n1,2,1\r\n\r\n0,1,2.5\r\n0,2,-1\r\n",
        b"# a triangle\n1, 2, 2.5\n2, 3\n1, 3, -1\n",
        b"0 1 2,5\n1 2 1\n0 2 -1\n",
        "Köln;New York;2,5\nNew York;Rom;\nKöln;Rom;-1\n".encode("cp1252"),
        '"a"\t"b"\t2.5\n"b"\t"c"\t1\n"a"\t"c"\t-1\n'.encode("utf-16"),
    ],
)
def test_a_graph_may_be_written_in_many_ways(tmp_path, content):
    (tmp_path / "graph").write_bytes(content)
    task = MaxCut(path=tmp_path / "graph")
    assert task.facts["graphs"] == [[[0, 1, 2.5], [0, 2, -1], [1, 2, 1]]]
    assert task.baseline().score == pytest.approx(1.25 / 3.5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no edges"),
        ("0 1\n2\n", "line 2"),
        ("0 1 nan\n", "line 1"),
        ("0 1 2 3\n", "line 1"),
        ("0 1\n1 2\n1 0\n", "twice"),
        ("0 1\n1 1\n", "loop"),
        ("0 1 -1\n", "positive"),
        ("".join(f"{n} {n + 1}\n" for n in range(599)), "600 nodes"),
    ],
)
def test_bad_graphs_are_refused(tmp_path, content, message):
    (tmp_path / "graph").write_text(content)
    with pytest.raises(qb.InputError, match=message):
        MaxCut(path=tmp_path / "graph")


def test_forty_nodes_are_refused():
    with pytest.raises(qb.InputError, match="TiB"):
        MaxCut(qubits=40)


def test_the_best_cut_of_a_wide_graph_is_certain_if_it_is_sparse(tmp_path):
    (tmp_path / "ring").write_text("".join(f"{n} {(n + 1) % 101}\n" for n in range(101)))
    settings = {"strategy": "layerwise", "space": "cz_layers", "starts": 0, "budget": 2}
    task = {"name": "maxcut", "path": tmp_path / "ring"}
    result = qb.search(task=task, runner="local", out=False, **settings)
    assert result.metrics["best_cut"] == 100
    assert result.metrics["cut"] == pytest.approx(100)
    assert not any("annealing" in note for note in result.summary["notes"])


def test_annealing_finds_the_cut_of_a_dense_bipartite_graph(tmp_path):
    edges = [(a, b) for a in range(30) for b in range(30, 60)]
    (tmp_path / "dense").write_text("".join(f"{a} {b}\n" for a, b in edges))
    task = MaxCut(path=tmp_path / "dense")
    assert task.baseline().score == 0.5
    assert any("annealing" in note for note in task.notes)
