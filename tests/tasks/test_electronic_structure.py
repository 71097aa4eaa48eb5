"""Core potentials, unstable and degenerate orbitals, spin states and mappings, against PySCF."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import qas_bench as qb
from qas_tasks.ground_states.hamiltonian import Hamiltonian
from qas_tasks.ground_states.molecule import Molecule

pyscf = pytest.importorskip("pyscf")

MISREAD = Path(__file__).parents[1] / "fixtures" / "format2" / "misread"
SMALL = {"active_electrons": 2, "active_orbitals": 2}
METHYLENE = "C 0 0 0; H 0 0.87 0.69; H 0 -0.87 0.69"
WATER = "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587"


@pytest.fixture(autouse=True)
def one_thread():
    with pyscf.lib.with_omp_threads(1):
        yield


def energies(task):
    """The Hartree-Fock energy and the exact one."""
    baseline = task.baseline().metrics
    return baseline["energy"], baseline["energy"] - baseline["energy_error"]


def mean_field(atoms, **settings):
    return pyscf.M(atom=atoms, verbose=0, **settings).RHF().run(conv_tol=1e-11)


@pytest.mark.parametrize(
    ("atoms", "basis", "potential"),
    [
        ("H 0 0 0; I 0 0 1.61", "def2-SVP", {"I": "def2-svp"}),
        ("Na 0 0 0; H 0 0 1.89", "lanl2dz", {"Na": "lanl2dz"}),
        ("Li 0 0 0; H 0 0 1.6", "ccecp-cc-pvdz", "ccecp"),
        ("Li 0 0 0; H 0 0 1.6", "bfd-vdz", "bfd"),
        ("Zn 0 0 0", "aug-cc-pvdz-pp", "cc-pvdz-pp"),
    ],
)
def test_a_basis_brings_its_core_potential(atoms, basis, potential):
    task = Molecule(geometry=atoms, basis=basis, **SMALL)
    assert energies(task)[0] == pytest.approx(mean_field(atoms, basis=basis, ecp=potential).e_tot)
    assert "core potential" in task.notes[0]


@pytest.mark.parametrize(
    ("atoms", "basis"), [(WATER, "gth-szv"), ("Xe 0 0 0", "minao"), ("Yb 0 0 0", "ma-def2-svp")]
)
def test_a_basis_whose_potential_is_unknown_is_refused(atoms, basis):
    with pytest.raises(qb.InputError, match="needs a core potential"):
        Molecule(geometry=atoms, basis=basis, **SMALL)


def test_a_file_with_the_name_of_a_basis_is_not_run(tmp_path, monkeypatch):
    expected = energies(Molecule())
    monkeypatch.chdir(tmp_path)
    for name in ("mine", "sto-3g", "sto-3g_", "sto3g"):
        Path(name).write_text("H S\n(open('ran','w').close()or(1.0)) 1.0\n")
    assert energies(Molecule()) == expected
    with pytest.raises(qb.InputError, match="never read from a file"):
        Molecule(basis="mine")
    Path("mine").rename("ano")
    with pytest.raises(qb.InputError, match="rename the file"):
        Molecule()
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("atoms", "charge"),
    [("N 0 0 0; O 0 0 1.15", 0), ("O 0 0 0; H 0 0 0.97", 0), ("O 0 0 0; O 0 0 1.12", 1)],
)
def test_a_radical_with_a_half_filled_level_converges(atoms, charge):
    task = Molecule(geometry=atoms, charge=charge, active_electrons=5, active_orbitals=4)
    theirs = mean_field(atoms, charge=charge, spin=1)
    assert energies(task) == pytest.approx((theirs.e_tot, theirs.CASCI(4, 5).run().e_tot), abs=1e-5)


@pytest.mark.parametrize(
    "atoms", ["H 0 0 0; H 1.1 0 0; H 1.1 1.1 0; H 0 1.1 0", "N 0 0 0; N 0 0 2"]
)
def test_an_instability_is_followed(atoms):
    theirs = mean_field(atoms)
    for _ in range(3):
        theirs = theirs.newton().run(theirs.stability()[0], theirs.mo_occ)
    task = Molecule(geometry=atoms, **SMALL)
    assert energies(task)[0] == pytest.approx(theirs.e_tot, abs=1e-6)
    assert theirs.e_tot < mean_field(atoms, symmetry=True).e_tot - 0.05
    assert "unstable" in task.notes[0]


def test_a_cut_through_degenerate_orbitals_is_noted_with_a_space_that_has_none():
    acetylene = "C 0.001 0 0.6; C 0 0 -0.6; H 0 0 1.66; H 0 0 -1.66"
    (note,) = Molecule(geometry=acetylene, **SMALL).notes
    assert "task.active_electrons=4 task.active_orbitals=4" in note
    assert not Molecule(geometry=acetylene, active_electrons=4, active_orbitals=4).notes


def test_the_search_finds_a_singlet_above_a_triplet(tmp_path, monkeypatch):
    monkeypatch.setattr("qas_strategies.specialists.tapered.strategy.PATIENCE", 1)
    monkeypatch.setattr("qas_strategies.specialists.tapered.strategy.JOB_WORK", 5e7)
    active = {"geometry": METHYLENE, "active_electrons": 4, "active_orbitals": 4}
    singlet = mean_field(METHYLENE, symmetry=True).CASCI(4, 4).fix_spin_(ss=0).run().e_tot
    assert energies(Molecule(**active))[1] < singlet - 0.02
    task = {"name": "molecule", "multiplicity": 1, **active}
    settings = {"preset": "ground_state", "budget": 24, "budget_unit": "trials", "plots": False}
    metrics = qb.search(**settings, task=task, runner="local", out=tmp_path).metrics
    assert metrics["ground_energy"] == pytest.approx(singlet, abs=1e-6)
    assert metrics["energy"] == pytest.approx(singlet, abs=1.6e-3)
    assert metrics["spin_squared"] < 0.01

    saved = Hamiltonian(path=tmp_path / "hamiltonian.txt", electrons=4, multiplicity=1)
    penalised = saved.objectives()[0].measurement.matrix().toarray()
    assert np.linalg.eigvalsh(penalised)[0] == pytest.approx(singlet, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "h2", "electrons": 2, "multiplicity": 2}, "odd and at most 3"),
        ({"model": "h2", "electrons": 2, "multiplicity": 3, "spin": 0}, "give one of the two"),
        ({"model": "h2", "multiplicity": 1}, "needs task.electrons"),
        ({"operator": "X0 X2 + Y0 Y2 + Z3", "electrons": 2, "multiplicity": 1}, "total spin"),
    ],
)
def test_an_impossible_multiplicity_is_refused(options, message):
    with pytest.raises(qb.InputError, match=message):
        Hamiltonian(**options)


@pytest.mark.parametrize("atoms", ["He 0 0 0", "Ne 0 0 0"])
def test_a_full_shell_needs_no_gates(atoms):
    result = qb.search(
        preset="ground_state", task={"name": "molecule", "geometry": atoms}, out=False
    )
    assert result.metrics["energy"] == pytest.approx(mean_field(atoms).e_tot)
    assert result.metrics["cx_count"] == 0


@pytest.mark.parametrize(
    ("atoms", "spin"), [(WATER, 0), (METHYLENE, 2), ("N 0 0 0; H 0 0.8 0.63; H 0 -0.8 0.63", 1)]
)
def test_an_fcidump_sorted_by_symmetry_starts_from_hartree_fock(atoms, spin, tmp_path):
    from pyscf.tools import fcidump

    theirs = mean_field(atoms, spin=spin, symmetry=True)
    by_symmetry = np.array(theirs.mo_coeff)[:, np.argsort(theirs.get_orbsym(), kind="stable")]
    fcidump.from_mo(theirs.mol, str(tmp_path / "FCIDUMP"), by_symmetry, ms=spin)
    task = Hamiltonian(path=tmp_path / "FCIDUMP")
    assert energies(task) == pytest.approx((theirs.e_tot, pyscf.fci.FCI(theirs).kernel()[0]))
    assert "not in the order of their energies" in task.notes[-1]


def test_a_bravyi_kitaev_hamiltonian_does_not_pass_for_jordan_wigner():
    hydrogen = Hamiltonian(model="h2").hamiltonian.matrix().toarray().real
    occupations = np.arange(16)[:, np.newaxis] >> np.arange(3, -1, -1) & 1
    sums = np.array([[1, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 0], [1, 1, 1, 1]])
    order = np.argsort(occupations @ sums.T % 2 @ [8, 4, 2, 1])
    mapped = hydrogen[np.ix_(order, order)]
    assert Hamiltonian(operator=hydrogen, electrons=2)
    for operator in (mapped, "-0.3 Z0 + 0.3 Z1 + 0.1 X0 X1 + 0.1 Y0 Y1"):
        with pytest.raises(qb.InputError, match="needs a Jordan-Wigner Hamiltonian"):
            Hamiltonian(operator=operator, electrons=2)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("valence_basis", "core potential"),
        ("charge_in_comment", "the charge is 1"),
        ("sorted_by_symmetry", "not in the order"),
        ("tapered", "Jordan-Wigner"),
    ],
)
def test_a_stored_run_that_was_misread_keeps_its_reading_and_says_so(name, cause, tmp_path):
    stored = qb.load(MISREAD / name)
    assert stored.task.score(stored.model) == pytest.approx(stored.best.score)
    assert stored.task.baseline().metrics == pytest.approx(stored.baseline.metrics, abs=1e-7)
    resumed = qb.resume(shutil.copytree(MISREAD / name, tmp_path / name), budget=3)
    assert len(resumed.trials) == 3
    assert any("wrongly" in note and cause in note for note in resumed.summary["notes"])


def test_a_stored_run_that_was_read_rightly_gets_no_note():
    assert not Molecule(geometry=WATER, legacy=True, **SMALL).notes


@pytest.mark.parametrize(
    ("options", "seeds"),
    [
        ({}, [2]),
        ({"geometry": "He 0 0 0; H 0 0 0.8", "charge": 1}, [2]),
        ({"geometry": "1 1; He 0 0 0; H 0 0 0.8"}, [1, 1]),
        ({"geometry": "H 0 0 0; H 1.1 0 0; H 1.1 1.1 0; H 0 1.1 0", **SMALL}, [1, 1]),
    ],
)
def test_stored_and_new_runs_share_a_row_unless_the_molecule_was_misread(options, seeds, tmp_path):
    settings = {"strategy": "random", "space": "excitations", "budget": 1, "starts": 0}
    settings |= {"runner": "local", "plots": False}
    for seed, version in enumerate([{"legacy": True, "charge": 0}, {}]):
        task = {"name": "molecule", **version, **options}
        qb.search(**settings, task=task, seed=seed, out=tmp_path / str(seed))
    assert [row["seeds"] for row in qb.leaderboard(tmp_path).rows] == seeds
