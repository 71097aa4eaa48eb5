"""The quantum Fisher information against PennyLane's, and pruning by it."""

import numpy as np
import pytest

import qas_bench as qb
import toys
from built_in import built_in
from qas_bench.engines.fisher import prunable_slots
from qas_spaces.gates import Gates
from random_circuits import random_states

PENNYLANE_NAMES = {"cx": "CNOT", "rxx": "IsingXX", "ryy": "IsingYY", "rzz": "IsingZZ"}


def pennylane_fisher(circuit, angles, state):
    qml = pytest.importorskip("pennylane")

    @qml.qnode(qml.device("default.qubit", wires=circuit.qubits))
    def run(values):
        qml.StatePrep(qml.numpy.array(state, requires_grad=False), range(circuit.qubits))
        for gate in circuit.gates:
            operation = getattr(qml, PENNYLANE_NAMES.get(gate.name, gate.name.upper()))
            operation(*(a.scale * values[a.number] for a in gate.angles), wires=gate.qubits)
        return qml.state()

    return np.array(qml.gradients.quantum_fisher(run)(qml.numpy.array(angles)))


def rank(circuit, inputs=None):
    """At the best of three random points, since one can lie close to a singular one."""
    matrices = [qb.fisher_information(circuit, random_angles(circuit, s), inputs) for s in range(3)]
    return max((np.linalg.eigvalsh(matrix) > 1e-11).sum() for matrix in matrices)


def pruned(circuit):
    slots = prunable_slots(circuit, lambda c: qb.fisher_information(c, random_angles(c, 9)))
    return circuit.without(slots)


def random_angles(circuit, seed=0):
    return np.random.default_rng(seed).uniform(0, 2 * np.pi, circuit.parameters)


def drawn(seed, qubits=3, **options):
    space = Gates(qubits, **options)
    return space.build(space.draw(np.random.default_rng(seed)))


def with_sharing():
    builder = qb.CircuitBuilder(3)
    first, second = builder.slots(2)
    for qubit in range(3):
        builder.add("ry", qubit, angles=[first])
        builder.add("crx", qubit, (qubit + 1) % 3, angles=[second._replace(scale=-0.5)])
    builder.add("rxx", 2, 0)
    return builder.build()


@pytest.mark.parametrize("circuit", [drawn(0, length=14), drawn(1, length=14), with_sharing()])
@pytest.mark.parametrize("encoded", [False, True])
def test_fisher_information_agrees_with_pennylane(circuit, encoded):
    inputs = toys.Blobs().inputs.take([0, 1]) if encoded else qb.Inputs.zero(3)
    angles = random_angles(circuit)
    theirs = np.mean([pennylane_fisher(circuit, angles, state) for state in inputs.states()], 0)
    assert np.abs(theirs).max() > 0.5
    assert qb.fisher_information(circuit, angles, inputs) == pytest.approx(theirs, abs=1e-8)


@pytest.mark.parametrize("options", [{"length": 24}, {"length": 5, "pool": ["su", "csu", "so"]}])
@pytest.mark.parametrize("seed", range(15))
def test_pruning_keeps_the_rank_and_leaves_no_zero_eigenvalue(seed, options):
    circuit = drawn(seed, qubits=2 + seed % 3, **options)
    smaller = pruned(circuit)
    assert rank(smaller) == smaller.parameters == rank(circuit)


def test_a_gate_that_makes_later_ones_matter_stays():
    builder = qb.CircuitBuilder(1)
    for name in ("rx", "rz", "rx"):
        builder.add(name, 0)
    assert str(pruned(builder.build())) == "rx(θ0) 0; rz(θ1) 0"


def test_a_redundant_slot_stays_if_another_needs_it_and_a_third_can_go():
    # The last slot belongs to the first gate, without which `rz` would act on its eigenstate.
    builder = qb.CircuitBuilder(1)
    middle, last, first = builder.slots(3)
    for name, slot in (("rx", first), ("rz", middle), ("rx", last)):
        builder.add(name, 0, angles=[slot])
    assert str(pruned(builder.build())) == "rx(θ1) 0; rz(θ0) 0"


@pytest.mark.parametrize("space", built_in("spaces"))
def test_pruning_in_a_search_keeps_the_rank_on_the_tasks_inputs(space):
    result = qb.search(
        strategy="random",
        space=space,
        task="iris",
        prune="qfim",
        budget=12,
        train={"steps": 1},
        runner="local",
        out=False,
    )
    inputs = result.task.objectives()[0].inputs
    inputs = inputs.take(np.linspace(0, len(inputs) - 1, 4).round().astype(int))
    for trial in result.trials:
        whole = result.space.build(trial.genotype)
        ranks = [rank(circuit, inputs) for circuit in (whole, whole.without(trial.pruned))]
        assert ranks == [trial.metrics["parameters"]] * 2


def test_a_shared_parameter_is_kept_or_removed_as_a_whole():
    builder = qb.CircuitBuilder(2)
    idle, useful = builder.slots(2)
    for qubit in range(2):
        builder.add("rz", qubit, angles=[idle])
    builder.add("rz", 0, angles=[useful])
    builder.add("ry", 1, angles=[useful])
    assert str(pruned(builder.build())) == "rz(θ0) 0; ry(θ0) 1"


def test_the_rank_on_one_input_is_at_most_that_of_the_state_space():
    assert pruned(drawn(0, qubits=2, length=60)).parameters == 2 * 2**2 - 2


def test_hundreds_of_general_angles_take_three_matrices():
    builder, asked = qb.CircuitBuilder(6), []
    for layer in range(7):
        for qubit in range(layer % 2, 5, 2):
            builder.add("su", qubit, qubit + 1)
    circuit, inputs = builder.build(), qb.Inputs.amplitudes(random_states(0, 2, 6))

    def fisher(smaller):
        asked.append(smaller)
        return qb.fisher_information(smaller, random_angles(smaller, len(asked)), inputs)

    smaller = circuit.without(prunable_slots(circuit, fisher))
    assert rank(smaller, inputs) == smaller.parameters == rank(circuit, inputs)
    assert len(asked) == 3
