import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile

import qas_bench as qb
from qas_bench.circuits.gates import FIXED, GENERAL, ROTATIONS
from random_circuits import qiskit_unitary, random_circuit

SEEDS = st.integers(0, 10_000)


def circuit_of(*gates, qubits=3, **options):
    return qb.Circuit(qubits, tuple(qb.Gate(*gate) for gate in gates), **options)


@given(SEEDS)
def test_a_circuit_survives_json(seed):
    circuit, _ = random_circuit(seed, branches=True, ancillas=1)
    assert qb.Circuit.from_json(json.loads(json.dumps(circuit.to_json()))) == circuit


@given(SEEDS)
def test_the_canonical_circuit_does_the_same(seed):
    circuit, angles = random_circuit(seed, qubits=4, length=12)
    canonical, order = circuit.canonical
    assert canonical.hash == circuit.hash
    np.testing.assert_allclose(
        qiskit_unitary(canonical, angles[list(order)]), qiskit_unitary(circuit, angles), atol=1e-10
    )


def test_the_weight_of_a_feature_is_inherited_by_that_feature():
    def uploading(*features):
        builder = qb.CircuitBuilder(1)
        builder.add("ry", 0, angles=[builder.feature_angle(*features)])
        builder.add("rz", 0)
        return builder.build()

    parent = uploading(0, 1)
    assert qb.matching_slots(parent.gates, parent).tolist() == [0, 1, 2, 3]
    assert qb.matching_slots(parent.gates, uploading(1, 2)).tolist() == [1, -1, 2, 3]


def test_the_hash_ignores_only_what_cannot_matter():
    a, b = (qb.Slot(0),), (qb.Slot(1),)
    base = circuit_of(("rx", (0,), a), ("ry", (1,), b), ("cx", (0, 1)))
    assert base.hash == circuit_of(("ry", (1,), a), ("rx", (0,), b), ("cx", (0, 1))).hash
    different = [
        base,
        circuit_of(("rx", (0,), a), ("ry", (1,), a), ("cx", (0, 1))),
        circuit_of(("rx", (0,), a), ("cx", (0, 1)), ("ry", (1,), b)),
        circuit_of(("rx", (0,), a), ("ry", (1,), b), ("cx", (1, 0))),
        circuit_of(("rx", (0,), a), ("ry", (1,), (0.5,)), ("cx", (0, 1))),
        qb.Circuit(3, base.gates, readout=(1,)),
        qb.Circuit(4, base.gates),
    ]
    assert len({circuit.hash for circuit in different}) == len(different)


@given(SEEDS)
def test_removing_slots_is_setting_them_to_zero(seed):
    circuit, angles = random_circuit(seed, qubits=4, length=12)
    dropped = np.flatnonzero(np.random.default_rng(seed).random(len(angles)) < 0.5).tolist()
    smaller, kept = circuit.without(dropped), np.delete(angles, dropped)
    angles[dropped] = 0
    assert smaller.parameters == len(kept)
    np.testing.assert_allclose(
        qiskit_unitary(smaller, kept), qiskit_unitary(circuit, angles), atol=1e-10
    )


@given(SEEDS)
def test_depth_is_qiskits(seed):
    circuit, angles = random_circuit(seed)
    assert circuit.depth == qb.exact_model(circuit, angles).to_qiskit().depth()


def test_branches_that_exclude_each_other_do_not_add_to_the_depth():
    when = [qb.Condition((0,), (outcome,)) for outcome in (0, 1)]
    assert circuit_of(("h", (0,)), ("x", (1,), (), when[0]), ("z", (1,), (), when[1])).depth == 2
    assert circuit_of(("h", (0,)), ("x", (1,), (), when[0]), ("z", (1,), (), when[0])).depth == 3


@pytest.mark.parametrize(
    ("name", "width"),
    [(name, qb.gate_shape(name).qubits) for name in (*FIXED, *ROTATIONS)]
    + [(name, width) for name in GENERAL for width in (2, 3, 4, 5)],
)
def test_the_cx_count_is_what_qiskit_needs(name, width):
    builder = qb.CircuitBuilder(width)
    builder.add(name, *range(width))
    circuit = builder.build()
    theirs = QuantumCircuit(width)
    angles = np.random.default_rng(0).uniform(-1, 1, circuit.parameters)
    theirs.unitary(qiskit_unitary(circuit, angles), theirs.qubits)
    basic = transpile(theirs, basis_gates=["cx", "u3"], optimization_level=1, seed_transpiler=0)
    assert circuit.cx_count == basic.count_ops().get("cx", 0)


@pytest.mark.parametrize(
    ("gates", "complaint"),
    [
        ([("cnot", (0, 1))], "unknown gate 'cnot'"),
        ([("cx", (0, 0))], "distinct qubits"),
        ([("h", (3,))], "from 0 to 2"),
        ([("rx", (0,))], "rx takes 1 qubits and 1 angles"),
        ([("rx", (0,), (float("nan"),))], "not finite"),
        ([("rx", (0,), (qb.Slot(1),))], "without gaps"),
        ([("x", (1,), (), qb.Condition((0,), (2,)))], "outcomes must be from 0 to 1"),
        ([("x", (1,), (), qb.Condition((0,), (1,))), ("h", (0,))], "has been measured"),
    ],
)
def test_an_invalid_circuit_is_refused(gates, complaint):
    with pytest.raises(qb.InputError, match=complaint):
        circuit_of(*gates)
