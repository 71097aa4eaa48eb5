"""Motifs against the figures, equations and counts of Lourens et al."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

import qas_bench as qb
from qas_experiments.lourens.phase_circuits import CONG, FOUND
from qas_spaces.motifs import Qconv, Qdense, Qfree, Qpool, parse


def edges(motif, qubits=8):
    """The qubits of each gate, counted from 1 as in the paper."""
    return [tuple(q + 1 for q in gate.qubits) for gate in motif.circuit(qubits).gates]


def test_congs_network_has_1308_parameters_in_the_published_places():
    circuit, placed = CONG.circuit(), edges(CONG, 15)
    assert circuit.parameters == 1308
    assert placed[:6] == [(3, 4), (3, 5), (3, 6), (4, 5), (4, 6), (5, 6)]
    assert placed[:24:6] == [(3, 4), (9, 10), (6, 7), (12, 13)]
    assert [edge[0] for edge in placed[24:37]] == [1, 4, 7, 10, 13, 2, 5, 8, 11, 3, 6, 9, 12]
    assert placed[37:47] == [(k + side, k) for k in (2, 5, 8, 11, 14) for side in (-1, 1)]
    assert placed[47:] == [(2, 5, 8, 11, 14)]
    assert circuit.readout == (7,)


def test_the_found_circuit_has_11_parameters_in_the_published_places():
    pairs = [edge for edge in edges(FOUND, 15) if len(edge) == 2]
    assert FOUND.circuit().parameters == 11
    assert pairs[:10] == [(k + side, k) for k in (2, 5, 8, 11, 14) for side in (-1, 1)]
    assert pairs[10:] == [(2, 5), (8, 5), (14, 5), (5, 14), (11, 14), (14, 11), (14, 11)]
    assert FOUND.circuit().readout == (10,)


@pytest.mark.parametrize(
    ("name", "pooled"),
    [
        ("right", ["00001111", "0011", "01"]),
        ("left", ["11110000", "1100", "10"]),
        ("odd", ["01010101", "0101", "01"]),
        ("even", ["10101010", "1010", "10"]),
        ("inside", ["00111100", "0110", "01"]),
        ("outside", ["11000011", "1001", "10"]),
        ("101", ["101101101", "10100", "10"]),
        ("110", ["10"]),
    ],
)
def test_filters_follow_equations_14_to_19(name, pooled):
    for bits in pooled:
        controls = {edge[0] for edge in edges(Qpool(0, name), len(bits))}
        assert "".join("01"[q + 1 in controls] for q in range(len(bits))) == bits


@pytest.mark.parametrize("name", ["right", "left", "odd", "even", "inside", "outside"])
def test_named_filters_pool_the_smaller_half_of_any_number(name):
    for qubits in range(1, 12):
        controls = [edge[0] for edge in edges(Qpool(0, name), qubits)]
        assert len(set(controls)) == len(controls) == qubits // 2


@pytest.mark.parametrize(
    ("motif", "qubits", "expected"),
    [
        (Qconv(3, mapping="cx"), 5, [(1, 4), (2, 5), (3, 1), (4, 2), (5, 3)]),
        (Qconv(4, mapping="cx"), 4, [(1, 2), (2, 3), (3, 4), (4, 1)]),
        (Qconv(5, mapping="cx"), 2, [(1, 2)]),
        (Qconv(1, mapping="cx"), 1, []),
        (Qconv(1, 2, 1, mapping="cx"), 6, [(2, 3), (4, 5), (6, 1)]),
        (Qconv(1, 2, 1, mapping="cx", boundary="open"), 6, [(2, 3), (4, 5)]),
        (Qconv(1, 2, mapping="hadamard"), 3, [(1,), (3,)]),
        (Qconv(3, 4, mapping="su3"), 9, [(1, 4, 7), (5, 8, 2), (9, 3, 6)]),
        (Qconv(2, mapping="su3"), 4, []),
        (Qconv(mapping="cx", edge_order="backward"), 3, [(3, 1), (2, 3), (1, 2)]),
        (Qconv(mapping="cx", edge_order=[2, 9, 0]), 4, [(3, 4), (1, 2), (2, 3), (4, 1)]),
        (Qdense(mapping="cx"), 3, [(1, 2), (1, 3), (2, 3)]),
        (Qdense(mapping="so3"), 4, [(1, 2, 3), (1, 2, 4), (1, 3, 4), (2, 3, 4)]),
        (Qpool(0, "right") * 3, 8, [(8, 1), (7, 2), (6, 3), (5, 4), (4, 1), (3, 2), (2, 1)]),
        (Qpool(1, "even"), 6, [(1, 4), (3, 6), (5, 2)]),
        (Qpool(1, "even", boundary="open"), 6, [(1, 4), (3, 6)]),
        (Qpool(0, "even", step=2), 6, [(1, 2), (3, 6), (5, 4)]),
        (Qpool(1, "even", step=0), 6, [(1, 4), (3, 4), (5, 4)]),
        (Qpool(0, "even", offset=1), 5, [(2, 1), (4, 3)]),
        (Qpool(0, "101", mapping="su3"), 6, [(1, 3, 2), (4, 6, 5)]),
        (Qpool(0, "left", mapping=None) + Qconv(mapping="cx"), 4, [(3, 4)]),
        (Qpool() + Qfree() + Qconv(2, 4, mapping="cx"), 3, [(3, 1), (1, 3)]),
        (Qfree([4, 0, 2]) + Qpool(0, "010"), 5, [(1, 5)]),
    ],
)
def test_edges(motif, qubits, expected):
    assert edges(motif, qubits) == expected


def test_weights_are_shared_within_a_primitive_and_new_in_each_repetition():
    def slots(motif):
        return [gate.slots[0] for gate in motif.circuit(3).gates]

    assert slots(Qconv(mapping="crx") * 2) == [0, 0, 0, 1, 1, 1]
    assert slots(Qconv(mapping="crx", share=False)) == [0, 1, 2]
    own = Qfree(2) + Qconv(mapping="ry", share=False) + Qconv(mapping="cx")
    assert Qconv(mapping=own).circuit(5) == Qconv(mapping="a").circuit(5)


def test_a_primitive_without_edges_takes_no_weights():
    assert (Qconv(mapping="su4") + Qconv(mapping="ry")).circuit(3).parameters == 1


def test_the_live_qubits_are_read_and_then_those_pooled_last():
    tree = Qfree(8) + Qpool(0, "even") * 3
    assert [tree.circuit(reads=n).readout for n in (1, 2, 4)] == [(7,), (3, 7), (1, 3, 5, 7)]


def in_qiskit(name, angles):
    circuit, angle = QuantumCircuit(2), iter(angles)

    def both(*gates):
        for gate in gates:
            for qubit in (0, 1):
                getattr(circuit, gate)(next(angle), qubit)

    if name in "acd":
        for control in {"a": [0], "c": [1, 0], "d": [0, 0]}[name]:
            both("ry")
            circuit.cx(control, 1 - control)
        both(*["ry"] * (name == "d"))
    elif name == "b":
        circuit.h([0, 1])
        circuit.cz(0, 1)
        both("rx")
    elif name in "ef":
        for control in (1, 0):
            both("ry")
            (circuit.crz if name == "e" else circuit.crx)(next(angle), control, 1 - control)
    elif name in "gh":
        both("rx", "rz")
        for control in (0, 1):
            (circuit.crz if name == "g" else circuit.crx)(next(angle), control, 1 - control)
        both("rx", "rz")
    else:
        circuit.crz(next(angle), 0, 1)
        circuit.crx(next(angle), 0, 1, ctrl_state=0)
        circuit.x(0)
    assert next(angle, None) is None
    return Operator(circuit.reverse_bits()).data


@pytest.mark.parametrize("name", [*"abcdefgh", "crz_crx"])
def test_ansatzes_agree_with_qiskit(name):
    circuit = Qconv(mapping=name).circuit(2)
    angles = np.random.default_rng(0).uniform(-3, 3, circuit.parameters)
    ours = qb.simulate(circuit, angles, qb.Inputs.amplitudes(np.eye(4))).T
    np.testing.assert_allclose(ours, in_qiskit(name, angles), atol=1e-12)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Qconv(0), "stride"),
        (lambda: Qconv(1.5), "stride"),
        (lambda: Qconv(boundary="closed"), "periodic, open"),
        (lambda: Qconv(mapping="cxx"), "Did you mean 'cx'"),
        (lambda: Qconv(mapping="su6"), "1 to 5 qubits"),
        (lambda: Qconv(mapping=Qconv()), "Qfree"),
        (lambda: Qconv(edge_order=[1, 1]), "twice"),
        (lambda: Qpool(0, "111"), "both 0 and 1"),
        (lambda: Qpool(mapping="ry(tau)"), "an angle is"),
        (lambda: Qpool(mapping="ry(inf)"), "an angle is"),
        (lambda: Qpool(mapping="ry(1, 2)"), "angle"),
        (lambda: Qpool(mapping="h 0; cz 0"), "takes 2 qubits"),
        (lambda: Qpool(mapping="h 0;"), "expected a gate"),
        (lambda: Qfree([]), "Qfree"),
        (lambda: Qconv() * 0, "repetitions"),
        (lambda: Qconv() * 1000 * 2, "1,000 primitives"),
        (lambda: Qconv().circuit(), "Qfree"),
        (lambda: Qfree(8).circuit(4), "frees 8 qubits"),
        (lambda: Qfree(2).circuit(reads=3), "cannot read"),
        (lambda: Qdense(mapping="su5").circuit(128), "100,000 gates"),
    ],
)
def test_mistakes_are_named(make, cause):
    with pytest.raises(qb.InputError, match=cause):
        make()


def test_fixed_angles_and_one_qubit_gates_in_pooling_match_qiskit():
    motif = (
        Qfree(4)
        + Qconv(mapping="ry(-3*pi/4)", step=2)
        + Qpool(0, "odd", mapping="h 0; crx(0.25) 0 1; rz 1")
        + Qpool(0, "odd", mapping="ry")
    )
    expected = QuantumCircuit(4)
    expected.ry(-3 * np.pi / 4, [0, 2])
    for pooled, kept in [(1, 0), (3, 2)]:
        expected.h(pooled)
        expected.crx(0.25, pooled, kept)
        expected.rz(0.4, kept)
    expected.ry(0.9, 2)
    circuit = motif.circuit()
    assert Operator(qb.exact_model(circuit, [0.4, 0.9]).to_qiskit()).equiv(expected)
    assert circuit.readout == (0,)
    assert parse(str(motif)) == motif
