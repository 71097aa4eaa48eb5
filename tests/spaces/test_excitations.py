"""The operator pools, and the engine that simulates them within a sector."""

import numpy as np
import pytest
from qiskit import transpile
from scipy.linalg import expm

import qas_bench as qb
from qas_bench.engines.native.engine import NativeEngine
from qas_bench.engines.sector import SectorEngine
from qas_bench.testing import check_space
from qas_spaces.excitations import Excitations
from qas_tasks.ground_states.hamiltonian import Hamiltonian

POOLS = ["coupled_exchange", "qubit_excitation", "fermionic", "qubit"]
LINE = qb.Coupling.of("line", 8)


@pytest.fixture(scope="module")
def task():
    return Hamiltonian(model="beh2", electrons=4)


def exported_cx(circuit):
    model = qb.exact_model(circuit, np.linspace(0.1, 1, circuit.parameters))
    return transpile(model.to_qiskit(), basis_gates=["cx", "u"], optimization_level=0).count_ops()[
        "cx"
    ]


@pytest.mark.parametrize("pool", POOLS)
def test_every_pool_conforms(task, pool):
    check_space("excitations", {"pool": pool}, task=task, samples=3)


@pytest.mark.parametrize(
    ("step", "cx"),
    [
        (["single", 0, 2], 2),
        (["exchange", 0, 2, 1, 3], 9),
        (["double", 0, 2, 1, 3], 13),
        (["two_doubles", 0, 2, 1, 3], 13),
        (["three_doubles", 0, 1, 2, 3], 13),
        (["pauli_xy", 0, 2], 2),
        (["pauli_xxyx", 0, 1, 2, 3], 6),
    ],
)
def test_operators_have_their_published_cost(step, cx):
    circuit = Excitations(4).build([step])
    assert circuit.cx_count == exported_cx(circuit) == cx


@pytest.mark.parametrize("step", [["single", 0, 4], ["double", 0, 4, 5, 1], ["double", 0, 2, 3, 5]])
def test_fermionic_operators_are_those_of_openfermion(step):
    openfermion = pytest.importorskip("openfermion")
    name, *qubits = step
    ladders = openfermion.FermionOperator([(q, i % 2) for i, q in enumerate(qubits)])
    term = openfermion.get_sparse_operator(ladders, 6).toarray()
    circuit = Excitations(6).build([[f"fermionic_{name}", *qubits]])
    unitary = qb.simulate(circuit, [0.4], qb.Inputs.amplitudes(np.eye(64))).T
    overlaps = [abs(np.vdot(expm(angle * (term - term.T)), unitary)) for angle in (0.4, -0.4)]
    assert max(overlaps) == pytest.approx(64)


def test_on_a_line_the_operators_are_the_same_and_their_swaps_count(task):
    free, routed = (Excitations.for_task(task, coupling) for coupling in (None, LINE))
    genotype = free.draw(np.random.default_rng(3))
    circuits = free.build(genotype), routed.build(genotype)
    angles = np.linspace(0.1, 1, circuits[0].parameters)
    states = [qb.simulate(c, angles, task.objectives()[0].inputs) for c in circuits]
    assert abs(np.vdot(*states)) == pytest.approx(1)
    assert LINE.violation(circuits[1]) is None
    assert circuits[0].cx_count < circuits[1].cx_count == exported_cx(circuits[1])


@pytest.mark.parametrize(
    ("pool", "coupling"), [*((pool, None) for pool in POOLS[:3]), (POOLS[0], LINE)]
)
def test_the_sector_engine_agrees_with_the_decompositions(task, pool, coupling):
    space, rng = Excitations.for_task(task, coupling, pool=pool), np.random.default_rng(0)
    actions = space.actions(space.empty())
    circuit = space.build([actions[i] for i in rng.integers(len(actions), size=30)])
    angles, objective = rng.normal(size=circuit.parameters), task.objectives()[0]
    angles[::7] = 0
    (energy, gradient), (expected, slopes) = (
        engine("double").loss_function(circuit, objective).value_and_gradient(angles)
        for engine in (SectorEngine, NativeEngine)
    )
    assert energy == pytest.approx(expected, abs=1e-10)
    assert gradient == pytest.approx(slopes, abs=1e-10)
    assert np.abs(gradient).max() > 0.01


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (["single", 0, 1], "changes the particle number or the spin"),
        (["pauli_xy", 0, 2], "changes the particle number or the spin"),
        (["ry", 0], "not defined as a real excitation"),
    ],
)
def test_the_sector_engine_declines_what_leaves_the_sector(task, step, message):
    circuit, objective = Excitations(8).build([step]), task.objectives()[0]
    with pytest.raises(qb.Unsuitable, match=message):
        SectorEngine().loss_function(circuit, objective)


def test_an_operator_on_some_basis_states_is_part_of_its_matrix():
    rng = np.random.default_rng(0)
    operator = qb.PauliSum({"".join(rng.choice(list("IXYZ"), 5)): rng.normal() for _ in range(60)})
    basis = np.sort(rng.permutation(32)[:13])
    whole = operator.matrix().toarray()
    assert operator.restricted(basis).toarray() == pytest.approx(whole[np.ix_(basis, basis)])
