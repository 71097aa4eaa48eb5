"""Gates that carry their own decomposition, and a task's own initial state."""

import pickle

import numpy as np
import pytest
from qiskit import qasm3, transpile
from qiskit.quantum_info import Statevector
from scipy.linalg import expm

import qas_bench as qb
from qas_bench.testing import Nonconforming, check_space, check_task

CX, TURN = qb.Gate("cx", (0, 1)), qb.Gate("cry", (1, 0), (qb.Slot(0),))
GIVENS = qb.GateDefinition("givens", 2, [CX, TURN, CX], [{"YX": 0.25, "XY": -0.25}])
HOPPING = qb.PauliSum({"XXI": 1, "YYI": 1, "IXX": 1, "IYY": 1})
LOCAL = {"strategy": "random", "runner": "local", "plots": False}


class Rotations(qb.Space):
    """Givens rotations between neighbours."""

    gate = GIVENS

    def sample(self, choose):
        return [choose(str(i), [0, 1]) for i in range(2)]

    def build(self, genotype):
        builder = qb.CircuitBuilder(self.qubits)
        for first in genotype:
            builder.add(self.gate, first, first + 1)
        return builder.build()


class OneParticle(qb.Task):
    """A particle on three sites."""

    qubits, particles, hamiltonian = 3, 1, HOPPING

    def objectives(self):
        start = qb.Inputs.prepared(qb.Circuit(3, (qb.Gate("x", (0,)),)), self.particles)
        return [qb.Energy(self.hamiltonian, start)]

    def score(self, model):
        return -model.measure(self.objectives()[0].inputs, self.hamiltonian)[0, 0]

    def training(self):
        return {"optimizer": "lbfgs"}


def test_matrix_generators_and_cost_agree():
    gate = qb.Gate(GIVENS, (0, 1), (0.7,))
    np.testing.assert_allclose(
        gate.matrix(np.empty(0)), expm(-0.7j * gate.generators()[0]), atol=1e-12
    )
    assert qb.Circuit(2, (gate,)).cx_count == 4


def test_definitions_of_one_name_stay_apart_in_hashes_json_and_pickles():
    other = qb.GateDefinition("givens", 2, [TURN])
    first, second = (qb.Circuit(2, (qb.Gate(g, (0, 1), (qb.Slot(0),)),)) for g in (GIVENS, other))
    assert first.hash != second.hash
    assert (first.conserves_particles, second.conserves_particles) == (True, False)
    for circuit in (first, second):
        for copy in (qb.Circuit.from_json(circuit.to_json()), pickle.loads(pickle.dumps(circuit))):
            assert (copy, copy.hash, copy.cx_count) == (circuit, circuit.hash, circuit.cx_count)


def test_the_export_starts_from_zero_and_has_the_cx_that_are_claimed(tmp_path):
    qb.search(space=Rotations, task=OneParticle, budget=4, out=tmp_path / "run", **LOCAL)
    result, file = qb.load(tmp_path / "run"), tmp_path / "run" / "best.qasm"
    exported = qasm3.load(file)
    state = Statevector(exported).reverse_qargs().data
    assert np.vdot(state, HOPPING.matrix() @ state).real == pytest.approx(-2 * np.sqrt(2))
    basic = transpile(exported, basis_gates=["cx", "u"], optimization_level=0)
    assert basic.count_ops()["cx"] == result.metrics["cx_count"] == 8
    again = qb.evaluate(file, task=OneParticle, out=False)
    assert again.best.score == pytest.approx(result.best.score)


def test_the_kit_finds_a_wrong_generator():
    check_space(Rotations, qubits=3)
    wrong = qb.GateDefinition("givens", 2, GIVENS.gates, [{"YX": -0.25, "XY": 0.25}])
    with pytest.raises(Nonconforming, match="generators"):
        check_space(type("Wrong", (Rotations,), {"gate": wrong, "__doc__": "."}), qubits=3)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"particles": 2}, "2 ones"), ({"hamiltonian": qb.PauliSum({"XII": 1})}, "not conserve")],
)
def test_the_kit_finds_a_wrong_particle_number(change, message):
    check_task(OneParticle)
    with pytest.raises(Nonconforming, match=message):
        check_task(type("Wrong", (OneParticle,), change | {"__doc__": "."}))
