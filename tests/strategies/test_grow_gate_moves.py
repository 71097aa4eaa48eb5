"""The moves of `grow` in a space that is built gate by gate."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qas_bench as qb
from qas_bench.config.overrides import gathered
from qas_bench.loop.setup import prepare
from qas_strategies.general.grow import gate_moves
from qas_strategies.general.grow.assembler import Assembler, observable, simplified
from qas_strategies.general.grow.gate_moves import GateMoves
from qas_strategies.general.grow.genotype_moves import Child
from qas_strategies.shared.bound_gates import BoundGate, angles_of

CHAIN = {
    "strategy": "grow",
    "space": {"name": "gates", "pool": ["ry", "cx"], "length": [0, 14]},
    "task": {"name": "hamiltonian", "model": "ising", "qubits": 3},
}
QUIET = {"runner": "local", "out": False}
MIXED = {"name": "gates", "pool": ["rx", "ry", "rz", "h", "cx", "cy", "cz", "crx"], "length": 12}


def assembler_of(**changes):
    return Assembler.of(prepare(gathered(CHAIN | changes)).problem)


def moves_of(genotype, angles, **changes):
    assembler = assembler_of(**changes)
    circuit = assembler.problem.build(genotype)
    parent = Child(genotype, circuit, np.array([angles]), np.zeros(len(angles), bool))
    return GateMoves(assembler, parent, np.array([0]), 4, np.random.default_rng(0))


def random_gates(assembler, rng):
    """A few kinds of gate, so that they often meet their like."""
    kinds = list(assembler.table.numbers)
    kinds = [kinds[i] for i in rng.integers(len(kinds), size=6)]
    gates = [assembler.new_gate(kinds[i]) for i in rng.integers(len(kinds), size=12)]
    for gate in gates:
        gate.angles[:] = rng.choice([0, 0.7, -0.7, 2.1], gate.angles.shape)
    return gates


def state(assembler, gates):
    """By Qiskit, whose qubit 0 is ours."""
    model = qb.exact_model(assembler.circuit(gates), angles_of(gates, 1)[0])
    return Statevector(model.to_qiskit().remove_final_measurements(inplace=False))


def test_simplifying_keeps_the_state():
    assembler, rng, removed = assembler_of(space=MIXED), np.random.default_rng(0), 0
    for _ in range(60):
        gates = random_gates(assembler, rng)
        fewer = simplified(gates, from_zero=True)
        assert state(assembler, fewer).equiv(state(assembler, gates))
        removed += len(gates) - len(fewer)
    assert removed > 200


def test_the_gates_that_are_not_observable_change_no_outcome():
    assembler, rng, removed = assembler_of(space=MIXED), np.random.default_rng(1), 0
    for _ in range(60):
        head = [BoundGate("ry", (q,), rng.normal(size=(1, 1))) for q in range(3)]
        head += [BoundGate("rx", (q,), rng.normal(size=(1, 1))) for q in range(3)]
        gates = random_gates(assembler, rng)
        fewer = observable(gates, [0])
        seen, expected = (state(assembler, head + p).probabilities([0]) for p in (fewer, gates))
        assert seen == pytest.approx(expected)
        removed += len(gates) - len(fewer)
    assert removed > 200


def test_a_block_at_angle_zero_keeps_the_state_even_without_its_idle_entanglers():
    assembler, rng, shortened = assembler_of(space=MIXED), np.random.default_rng(2), 0
    for _ in range(20):
        gates = random_gates(assembler, rng)
        for at, before, gate, after in assembler.pool.draw(gates, 4, rng):
            block = [assembler.new_gate(each) for each in (*before, gate, *after)]
            assert state(assembler, gates[:at] + block + gates[at:]).equiv(state(assembler, gates))
            shortened += len(before) < len(after)
    assert shortened > 10


def test_one_insertion_into_hartree_fock_gives_the_double_excitation_of_hydrogen():
    task = {"name": "hamiltonian", "model": "h2"}
    child = moves_of([["ry", 0], ["ry", 1]], [np.pi, np.pi], task=task).insert()
    problem = assembler_of(task=task).problem
    (slot,) = np.flatnonzero(np.abs(child.angles[0]) == gate_moves.FIRST_ANGLE)
    direction = np.eye(child.circuit.parameters)[slot] * np.sign(child.angles[0, slot])
    energies = [
        problem.loss(child.circuit, child.angles[0] + t * direction) for t in np.linspace(0, 0.2)
    ]
    assert child.circuit.cx_count == 3
    assert min(energies) == pytest.approx(-1.137270, abs=1e-5)


def test_rotations_are_merged_and_added_on_every_stretch_of_wire(monkeypatch):
    monkeypatch.setattr(gate_moves, "ONE_ROTATION_SHARE", 0)
    child = moves_of([["ry", 0], ["ry", 0], ["cx", 0, 1]], [0.3, 0.5]).add_rotations()
    assert child.genotype == [["ry", 0], ["ry", 1], ["cx", 0, 1], ["ry", 0], ["ry", 1], ["ry", 2]]
    assert child.angles.tolist() == [[0.8, 0, 0, 0, 0]]


def test_without_room_the_rotation_that_has_a_gradient_is_kept():
    space = {"name": "gates", "pool": ["ry", "rz", "cx"], "length": [0, 3]}
    child = moves_of([["ry", 0], ["ry", 2]], [np.pi / 4, np.pi / 4], space=space).add_rotations()
    assert child.genotype == [["ry", 0], ["ry", 1], ["ry", 2]]


@pytest.mark.parametrize("move", ["rewire", "insert"])
def test_a_move_keeps_to_the_limit_and_the_coupling_map(move):
    genotype = [["ry", 0], ["ry", 1], ["ry", 2], ["cx", 0, 1], ["cx", 1, 2]]
    moves = moves_of(genotype, [0.3, 0.4, 0.5], limit={"cx_count": 2}, coupling="line")
    children = [getattr(moves, move)().circuit for _ in range(40)]
    assert max(child.cx_count for child in children) == 2
    pairs = {gate.qubits for child in children for gate in child.gates if gate.name == "cx"}
    assert {(0, 1), (1, 2)} < pairs <= {(0, 1), (1, 0), (1, 2), (2, 1)}


def test_under_noise_the_winner_sheds_the_gates_that_cost_more_than_they_gain():
    noise = {"one_qubit": 0.02, "two_qubit": 0.3}
    result = qb.search(**CHAIN, noise=noise, budget=120, **QUIET)
    assert (result.metrics["cx_count"], result.metrics["gates"]) == (0, 3)


def test_it_grows_a_chain_that_is_too_wide_for_a_state_vector():
    task = {"name": "hamiltonian", "model": "ising", "qubits": 34}
    space = {"name": "gates", "pool": ["ry", "cx"], "length": [0, 80], "prior": "layered"}
    settings = CHAIN | {"task": task, "space": space, "coupling": "line", "starts": 0}
    trials = qb.search(**settings, train={"steps": 40}, budget=16, **QUIET).trials
    assert {trial.status for trial in trials} == {"ok"}
    assert "insert" in {trial.memo["move"] for trial in trials}
