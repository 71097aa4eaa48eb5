"""ADAPT-VQE, and the search of `preset=ground_state` for a task with electrons."""

import pickle

import numpy as np
import pytest
from qiskit import qasm3, transpile
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.optimize import rosen, rosen_der, rosen_hess

import qas_bench as qb
from qas_bench.testing import check_strategy
from qas_strategies.field.adapt.bfgs import minimise
from qas_strategies.specialists.tapered import strategy as tapered

ACCURACY = 1.5936e-3
BEH2 = {"name": "hamiltonian", "model": "beh2", "electrons": 4, "tolerance": 1e-4}
ADAPT = {"strategy": "adapt", "space": "excitations", "starts": 0, "runner": "local", "out": False}
PRESET = {"preset": "ground_state", "budget": 200, "budget_unit": "trials", "plots": False}
PRESET["runner"] = "local"


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(tapered, "PATIENCE", 1)
    monkeypatch.setattr(tapered, "JOB_WORK", 5e7)
    monkeypatch.setattr("qas_strategies.field.adapt.compression.PATIENCE", 3)


def test_bfgs_finds_a_minimum_and_learns_its_hessian():
    found = minimise(lambda x: (rosen(x), rosen_der(x)), np.zeros(2), np.eye(2), 200, 1e-9)
    assert found.angles == pytest.approx([1, 1])
    assert found.inverse_hessian == pytest.approx(np.linalg.inv(rosen_hess(np.ones(2))), rel=0.05)


@pytest.mark.parametrize(
    ("atoms", "exact", "cx"),
    [("Li 0 0 0; H 0 0 3", -7.798843, 107), ("Be 0 0 0; H 0 0 2; H 0 0 -2", -15.446094, 288)],
)
def test_adapt_gives_the_counts_of_ramoa_et_al(atoms, exact, cx):
    pytest.importorskip("pyscf")
    result = qb.search(**ADAPT, task={"name": "molecule", "geometry": atoms, "reference": exact})
    assert result.metrics["cx_count"] == cx
    assert 0 < result.metrics["energy_error"] < ACCURACY
    assert result.summary["stopped"] == "converged"


@pytest.mark.parametrize("pool", ["qubit_excitation", "fermionic", "qubit"])
def test_adapt_converges_in_every_pool(pool):
    task = {"name": "hamiltonian", "model": "lih", "electrons": 2}
    result = qb.search(**ADAPT | {"space": {"name": "excitations", "pool": pool}}, task=task)
    assert result.metrics["energy_error"] == pytest.approx(0, abs=1e-8)


def test_tetris_saves_rounds_and_recycling_evaluations():
    def run(**options):
        task = BEH2 | {"reference": -15.5895}
        return qb.search(**ADAPT | {"strategy": {"name": "adapt", **options}}, task=task).summary

    both = run()
    assert both["trials"] < run(tetris=False)["trials"]
    assert both["evaluations"] < run(recycle_hessian=False)["evaluations"]


def test_compression_saves_cx_and_keeps_the_electrons():
    plain = qb.search(**ADAPT, task=BEH2)
    compressed = qb.search(**ADAPT | {"strategy": {"name": "adapt", "compress": True}}, task=BEH2)
    assert compressed.metrics["cx_count"] < plain.metrics["cx_count"]
    assert compressed.metrics["energy_error"] < 1e-4
    assert compressed.metrics["electrons"] == pytest.approx(4, abs=1e-12)


def test_adapt_is_a_baseline_on_gates():
    on_gates = ADAPT | {"space": "gates", "budget": 8}
    chain = qb.search(**on_gates, task="hamiltonian")
    assert chain.best.score > chain.baseline.score + 1
    setosa = {"name": "iris", "classes": [0, 1]}
    assert qb.search(**on_gates, task=setosa).metrics["test_accuracy"] > 0.9
    limited = qb.search(**ADAPT, task=BEH2, limit={"cx_count": 20})
    assert max(trial.metrics["cx_count"] for trial in limited.trials) in range(18, 21)


@pytest.mark.parametrize(("coupling", "most"), [(None, 20), ("line", 34)])
def test_the_preset_finds_a_small_circuit_that_qiskit_confirms(coupling, most, tmp_path):
    result = qb.search(**PRESET, task=BEH2, coupling=coupling, out=tmp_path / "run")
    exported = qasm3.load(tmp_path / "run" / "best.qasm")
    terms = result.task.hamiltonian.terms.items()
    energy = Statevector(exported).expectation_value(
        SparsePauliOp.from_list([(string[::-1], c) for string, c in terms])
    )
    assert -1e-9 < energy.real - result.metrics["ground_energy"] < 1e-4
    plain = transpile(exported, basis_gates=["cx", "u"], optimization_level=0)
    pairs = [
        [plain.find_bit(q).index for q in gate.qubits] for gate in plain.get_instructions("cx")
    ]
    assert len(pairs) == result.metrics["cx_count"] <= most
    assert not coupling or all(abs(a - b) == 1 for a, b in pairs)
    assert not result.summary["notes"]
    assert result.summary["stopped"] == "converged"


@pytest.mark.parametrize(("tolerance", "cx"), [(1.0, 0), (ACCURACY, 3)])
def test_the_preset_on_the_smallest_molecule(tolerance, cx):
    task = {"model": "h2", "electrons": 2, "tolerance": tolerance}
    assert qb.search(**PRESET, task=task, out=False).metrics["cx_count"] == cx


def test_the_preset_leaves_an_excited_state_that_traps_adapt():
    pytest.importorskip("pyscf")
    square = {"name": "molecule", "geometry": "H 0 0 0; H 0 1.2 0; H 1.2 0 0; H 1.2 1.2 0"}
    square["legacy"] = True  # The trap lies in the orbitals that keep the square's symmetry.
    assert qb.search(**ADAPT, task=square).metrics["energy_error"] > 0.1
    assert qb.search(**PRESET, task=square, out=False).metrics["energy_error"] < ACCURACY
    fermionic = {"strategy": "ground_state", "space": {"name": "excitations", "pool": "fermionic"}}
    assert qb.search(**ADAPT | fermionic, task=square, budget=24).metrics["energy_error"] < ACCURACY


def test_a_state_with_too_large_a_core_is_compressed_in_excitations(monkeypatch):
    monkeypatch.setattr("qas_strategies.specialists.tapered.adapt_state.MAX_CORE_QUBITS", 2)
    result = qb.search(**PRESET, task=BEH2, out=False)
    assert all(step[0] != "ry" for trial in result.trials for step in trial.genotype)
    assert result.metrics["energy_error"] < 1e-4
    assert result.metrics["electrons"] == pytest.approx(4, abs=1e-12)


def test_the_preset_hands_a_spin_chain_to_layerwise():
    result = qb.search(**PRESET | {"budget": 12}, task={"model": "ising"}, out=False)
    assert result.metrics["energy_error"] < 0.01
    assert result.space.name == "cz_layers"


@pytest.mark.parametrize(
    ("space", "message"),
    [("gates", "must be excitations"), ({"name": "excitations", "pool": "qubit"}, "conserve")],
)
def test_the_preset_declines_a_space_that_cannot_hold_its_circuits(space, message):
    with pytest.raises(qb.Unsuitable, match=message):
        qb.search(**ADAPT | {"strategy": "ground_state", "space": space}, task=BEH2)


def test_adapt_leaves_an_energy_with_a_loss_of_its_own_to_the_trainer():
    class Doubled(qb.Energy):
        def loss(self, outputs, rows):
            value, derivative = super().loss(outputs, rows)
            return 2 * value, 2 * derivative

    class Field(qb.Task):
        qubits = 2

        def objectives(self):
            return [Doubled(qb.PauliSum({"XI": 1.0}))]

        def score(self, model):
            return 0.0

    trials = qb.search(**ADAPT | {"space": "gates"}, task=Field, budget=1).trials
    assert trials[0].steps > 0


def test_the_jobs_of_a_round_may_run_elsewhere_and_in_any_order(monkeypatch):
    def history():
        trials = qb.search(**PRESET | {"budget": 30}, task=BEH2, out=False).trials
        return [(trial.genotype, trial.score, trial.strategy_gates) for trial in trials]

    def elsewhere(problem, function, items):
        def sent(value):
            return pickle.loads(pickle.dumps(value))

        counts.append(len(items))
        return [sent(sent(function)(sent(item))) for item in items[::-1]][::-1]

    counts, here = [], history()
    monkeypatch.setattr(qb.Problem, "map", elsewhere)
    assert history() == here
    assert set(counts) == {2}


@pytest.mark.parametrize(("name", "options"), [("ground_state", {}), ("adapt", {"compress": True})])
def test_the_searches_resume_from_their_saved_state(name, options):
    task = BEH2 | {"tolerance": ACCURACY}
    check_strategy(name, options, space="excitations", task=task, starts=0, budget=24)
