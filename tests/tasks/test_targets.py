"""The tasks `unitary` and `state`, against Qiskit."""

import json
import pickle

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.quantum_info import (
    Operator,
    Statevector,
    average_gate_fidelity,
    random_statevector,
    random_unitary,
    state_fidelity,
)
from qiskit.synthesis import synth_qft_full

import qas_bench as qb
from qas_tasks.synthesis.state import State
from qas_tasks.synthesis.unitary import Unitary

MATRIX = random_unitary(4, seed=1).data
VECTOR = random_statevector(8, seed=1).data
PHASE = np.array([[0.6, 0.8j], [0.48 + 0.64j, 0.48 - 0.36j]])


def searched(folder, **task):
    """The reported metrics of a short search, and its `best.qasm` with qubit 0 the highest bit."""
    settings = {"strategy": "random", "space": {"name": "gates", "length": 6}, "budget": 6}
    result = qb.search(**settings, task=task, runner="local", plots=False, out=folder)
    return result, qasm3.load(folder / "best.qasm").reverse_bits()


@pytest.mark.parametrize(
    ("options", "target"),
    [
        ({"qubits": 2}, synth_qft_full(2, do_swaps=False)),
        ({"qubits": 3, "swaps": True}, synth_qft_full(3)),
        ({"target": MATRIX}, MATRIX),
    ],
)
def test_a_unitarys_fidelity_is_qiskits(tmp_path, options, target):
    result, program = searched(tmp_path, name="unitary", **options)
    expected = average_gate_fidelity(Operator(program), Operator(target))
    assert [result.metrics["fidelity"], result.best.score] == pytest.approx([expected] * 2, 1e-12)
    assert result.baseline.score == pytest.approx(average_gate_fidelity(Operator(target)))
    assert np.allclose(qb.load(tmp_path).task.matrix, Operator(target).data, atol=1e-14)


@pytest.mark.parametrize(
    ("target", "vector"),
    [("ghz", [1, 0, 0, 0, 0, 0, 0, 1]), ("w", [0, 1, 1, 0, 1, 0, 0, 0]), (VECTOR, VECTOR)],
)
def test_a_states_fidelity_is_qiskits(tmp_path, target, vector):
    result, program = searched(tmp_path, name="state", target=target)
    wanted = Statevector(vector / np.linalg.norm(vector))
    assert result.metrics["fidelity"] == pytest.approx(state_fidelity(Statevector(program), wanted))
    assert result.baseline.score == pytest.approx(wanted.probabilities().max())


def test_the_textbook_circuit_is_the_qft():
    builder = qb.CircuitBuilder(2)
    for gate in [("h", 0), ("crz", 1, 0), ("rz", 1), ("h", 1)]:
        builder.add(*gate)
    result = qb.evaluate(builder.build(), task="unitary", train={"restarts": 3}, out=False)
    assert result.metrics["fidelity"] == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(
    "content",
    [
        b"0.6 0.8j\n0.48+0.64j 0.48-0.36j\n",
        b"# a title\r\n\r\n0.6,0.8i\r\n0.48 + 0.64i, 0.48 - 0.36i\r\n",
        "0,6;0,8i\n0,48+0,64i;0,48-0,36i".encode("utf-16"),
        "0,6\t0,8i\n0,48+0,64i\t0,48−0,36i".encode("utf-8-sig"),
        json.dumps(PHASE.astype(str).tolist()).encode(),
        str(PHASE).encode(),
        str(PHASE.tolist()).encode(),
    ],
)
def test_a_matrix_may_be_written_in_many_ways(tmp_path, content):
    (tmp_path / "u.txt").write_bytes(content)
    task = Unitary(target=tmp_path / "u.txt")
    assert task.data_hash == Unitary(target=PHASE).data_hash
    assert np.allclose(task.matrix, PHASE)


@pytest.mark.parametrize(("kind", "values"), [(Unitary, MATRIX), (State, VECTOR)])
def test_numpys_files_are_read_exactly(tmp_path, kind, values):
    np.save(tmp_path / "a.npy", values)
    np.savetxt(tmp_path / "a.csv", values, delimiter=",")
    hashes = {kind(target=t).data_hash for t in (values, tmp_path / "a.npy", tmp_path / "a.csv")}
    assert len(hashes) == 1
    assert kind(target=values[::-1]).data_hash not in hashes


def test_rounded_and_unnormalised_targets_are_mended_with_a_note():
    task = Unitary(target=[[0.707, 0.707], [0.707, -0.707]])
    assert np.allclose(task.matrix, np.array([[1, 1], [1, -1]]) / np.sqrt(2), atol=1e-15)
    assert "nearest" in task.notes[0]
    task = State(target=[3e200, 4e200j])
    assert task.baseline().score == pytest.approx(0.64)
    assert "5e+200" in task.notes[0]


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (State, {"qubits": 40}, "needs 128 TiB"),
        (Unitary, {"qubits": 40}, "40 qubits.*bytes"),
        (Unitary, {"qubits": 20}, "20 qubits.*TiB"),
        (State, {"target": "gzh"}, "Did you mean 'ghz'"),
        (State, {"target": "missing.npy"}, "cannot read missing.npy"),
        (State, {"target": [1, 0, 0]}, "not 3"),
        (State, {"target": [0, 0]}, "all zeros"),
        (State, {"target": [1, float("nan")]}, "not finite"),
        (State, {"target": [1, 0], "qubits": 2}, "task.qubits=2"),
        (Unitary, {"target": [[1, 0], [0]]}, "differ in length"),
        (Unitary, {"target": [[1, 0, 0, 0]]}, "square"),
        (Unitary, {"target": [[1, 1], [0, 1]]}, "not unitary"),
        (Unitary, {"target": PHASE, "swaps": True}, "task.swaps"),
    ],
)
def test_bad_targets_are_refused(kind, options, message):
    with pytest.raises(qb.InputError, match=message):
        kind(**options)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("v.txt", b"1\n\nhalf\n", "line 3: half"),
        ("v.txt", b"1 0\n0 1\n", "one row or column"),
        ("v.txt", b"", "not 0"),
        ("v.npy", b"", "damaged"),
        ("v.npy", pickle.dumps([1, 0]), "damaged"),
        ("v.pkl", pickle.dumps([1, 0]), "pickle"),
    ],
)
def test_bad_files_are_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(qb.InputError, match=message):
        State(target=tmp_path / name)


def test_an_array_of_objects_is_not_unpickled(tmp_path):
    np.save(tmp_path / "v.npy", np.array([1, 0], dtype=object))
    with pytest.raises(qb.InputError, match="Python objects"):
        State(target=tmp_path / "v.npy")
