import re

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.quantum_info import SparsePauliOp, Statevector

import qas_bench as qb
from qas_bench.cli.main import main
from qas_tasks.ground_states import spectrum
from qas_tasks.ground_states.hamiltonian import MOLECULES, Hamiltonian

SEARCH = {"strategy": "random", "space": "gates", "budget": 6, "runner": "local", "plots": False}


def idle_report(task):
    return task.report(qb.exact_model(qb.Circuit(task.qubits)))


def stated(path, label):
    return float(re.search(rf"# {label}.* (\S+)\n", path.read_text("utf-8"))[1])


@pytest.mark.parametrize(
    "name", ["H2_4q_0.742", "LiH_4q_2.2", "LiH_4q_3.4", "LiH_6q_2.2", "BeH2_6q", "H2O_8q"]
)
def test_published_files_give_the_energies_in_their_headers(data_dir, name):
    path = data_dir / "hamiltonians" / f"{name}.txt"
    task = Hamiltonian(path=path)
    exact, basis = stated(path, "exact ground energy"), stated(path, "lowest-energy basis state")
    assert idle_report(task)["ground_energy"] == pytest.approx(exact, abs=1e-10)
    assert task.baseline().metrics["energy"] == pytest.approx(basis, abs=1e-10)
    assert all("qubit order" in note for note in task.notes)


@pytest.mark.parametrize(("model", "qubits"), [("h2", 4), ("h4", 8), ("lih", 6), ("beh2", 8)])
def test_built_in_molecules_give_the_energies_of_pyscf(model, qubits):
    task, path = Hamiltonian(model=model), MOLECULES / f"{model}.txt"
    exact, mean_field = stated(path, "exact ground energy"), stated(path, "Hartree-Fock energy")
    assert task.qubits == qubits
    assert idle_report(task)["ground_energy"] == pytest.approx(exact, abs=1e-10)
    assert task.baseline().metrics["energy"] == pytest.approx(mean_field, abs=1e-10)


@pytest.mark.parametrize(
    ("options", "energy"),
    [
        ({"qubits": 6}, 1 - 1 / np.sin(np.pi / 26)),
        ({"qubits": 14, "periodic": True}, -2 / np.sin(np.pi / 28)),
        ({"qubits": 9, "field": 0, "coupling": 2}, -16),
        ({"qubits": 9, "field": 0, "coupling": 0}, 0),
        ({"model": "heisenberg", "qubits": 4}, -3 - 2 * np.sqrt(3)),
        ({"model": "heisenberg", "qubits": 4, "periodic": True}, -8),
        ({"model": "heisenberg", "qubits": 2, "field": 3}, -5),
    ],
)
def test_chains_give_the_energies_known_in_closed_form(options, energy):
    assert idle_report(Hamiltonian(**options))["ground_energy"] == pytest.approx(energy, abs=1e-9)


def test_a_ground_energy_of_zero_is_found():
    counting = {"I" * 9: 9.0} | {"I" * q + "Z" + "I" * (8 - q): -1.0 for q in range(9)}
    assert spectrum.ground_energy(qb.PauliSum(counting)) == pytest.approx(0, abs=1e-9)


def test_a_complex_hamiltonian_agrees_with_dense_diagonalisation():
    rng = np.random.default_rng(0)
    terms = {"".join(rng.choice(list("IXYZ"), 8)): rng.normal() for _ in range(30)}
    exact = np.linalg.eigvalsh(SparsePauliOp.from_list(terms.items()).to_matrix())[0]
    assert spectrum.ground_energy(qb.PauliSum(terms)) == pytest.approx(exact, abs=1e-10)


def test_the_reported_energy_is_what_qiskit_computes_from_best_qasm(tmp_path):
    terms = {"XIZ": 0.5, "YZI": -0.8, "ZII": 0.3, "IXY": 0.4, "IIZ": -1.1}
    path = tmp_path / "h.txt"
    path.write_text("\n".join(f"{value} {string}" for string, value in terms.items()))
    result = qb.search(**SEARCH, task={"name": "hamiltonian", "path": path}, out=tmp_path / "run")
    operator = SparsePauliOp([string[::-1] for string in terms], list(terms.values()))
    state = Statevector(qasm3.load(tmp_path / "run" / "best.qasm"))
    energy, exact = state.expectation_value(operator).real, np.linalg.eigvalsh(operator)[0]
    assert result.metrics["energy"] == pytest.approx(energy, abs=1e-10)
    assert result.metrics["energy_error"] == pytest.approx(energy - exact, abs=1e-10)
    assert result.best.score == pytest.approx(-energy, abs=1e-10)
    assert result.baseline.score == pytest.approx(1.4)


def test_the_exact_energy_steers_no_trial(monkeypatch):
    honest = qb.search(**SEARCH, task="hamiltonian", out=False)
    monkeypatch.setattr(spectrum, "ground_energy", lambda hamiltonian: -100.0)
    misled = qb.search(**SEARCH, task="hamiltonian", out=False)
    assert misled.metrics["ground_energy"] == -100
    assert [(t.score, t.metrics) for t in misled.trials] == [
        (t.score, t.metrics) for t in honest.trials
    ]


def test_beyond_diagonalisation_the_error_is_measured_from_dmrg_or_the_reference(monkeypatch):
    monkeypatch.setattr(spectrum, "MAX_ENTRIES", 10)
    task = Hamiltonian()
    exact = 1 - 1 / np.sin(np.pi / 18)
    expected = {"energy": -3, "energy_error": -3 - exact, "dmrg_energy": exact}
    assert idle_report(task) == pytest.approx(expected)
    assert idle_report(Hamiltonian(reference=-5)) == pytest.approx(
        {"energy": -3, "energy_error": 2}
    )
    assert "too large to diagonalise" in task.notes[0]


@pytest.mark.parametrize("task", ["cluster_ising", "spt_branching", "circuit_depth"])
def test_forty_qubits_are_refused_with_the_size_they_need(task, tmp_path, capsys):
    assert main(["run", f"task={task}", "task.qubits=40", f"out={tmp_path / 'run'}"]) == 2
    assert re.search(r"40 qubits needs [\d.]+ [TP]iB", capsys.readouterr().err)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "h.txt", "model": "h2"}, "not both"),
        ({"path": "missing.txt"}, "cannot read missing.txt"),
        ({"model": "h2", "field": 0.5}, "describe a chain"),
        ({"model": "h2", "qubits": 6}, "h2 has 4 qubits"),
        ({"qubits": 2, "periodic": True}, "a ring 3"),
    ],
)
def test_options_that_do_not_go_together_are_refused(options, message):
    with pytest.raises(qb.InputError, match=message):
        Hamiltonian(**options)


def test_a_diagonal_hamiltonian_must_treat_both_spins_alike():
    tapered = "-0.3 II + 0.4 ZI - 0.35 IZ - 0.01 ZZ"
    with pytest.raises(qb.InputError, match=r"is diagonal.*tapered"):
        Hamiltonian(operator=tapered, electrons=1)
    assert Hamiltonian(operator="0.4 Z0 + 0.4 Z1 + 0.2 Z0 Z1", electrons=1).notes == []
    costs = Hamiltonian(operator="Z0 Z1 + 0.5 Z1 Z2 + 0.3 Z3", electrons=2)
    assert any("treats the two spins differently" in note for note in costs.notes)
