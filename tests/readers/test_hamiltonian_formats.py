"""Hamiltonians as other libraries write and hold them, against those libraries' own matrices."""

import gzip
import json
import pickle
import zipfile

import h5py
import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp
from scipy import sparse

import qas_bench as qb
from qas_tasks.readers.hamiltonians import HamiltonianSource, read_hamiltonian

_rng = np.random.default_rng(0)
STRINGS = ["IIII", "XIZI", "IYYZ", "ZIII", "XYZX", "IIXY"]
TERMS = dict(zip(STRINGS, _rng.normal(size=6).round(3).tolist(), strict=True))
QISKIT = SparsePauliOp([string[::-1] for string in TERMS], list(TERMS.values()))
MATRIX = Operator(QISKIT).reverse_qargs().data
HAMLIB = " +\n".join(
    f"({c}+0j) [{' '.join(f'{p}{q}' for q, p in enumerate(s) if p != 'I')}]"
    for s, c in TERMS.items()
)


def read(**options):
    """Reads as a resumed run does, from the options as JSON."""
    stored = json.loads(HamiltonianSource(**options).model_dump_json())
    return read_hamiltonian(HamiltonianSource(**stored))


def assert_same(*operators, **options):
    for operator in operators:
        assert read(operator=operator, **options).hamiltonian.terms == pytest.approx(TERMS)


def test_qiskit():
    observable = SparseObservable(QISKIT)
    sparse_list = QISKIT.to_sparse_list()
    assert_same(QISKIT, observable, Operator(QISKIT), repr(observable), sparse_list)
    assert_same(f"My operator:\n{QISKIT}", str(sparse_list), qb.PauliSum(TERMS), TERMS)
    assert_same(QISKIT, QISKIT.to_list(), str(QISKIT.to_list()), qubit_order="little")
    assert_same(QISKIT.to_matrix(), QISKIT.to_matrix(sparse=True), qubit_order="little")
    assert not read(operator=str(QISKIT)).notes
    assert read(path=SparsePauliOp("IIZ")).hamiltonian.terms == {"ZII": 1}


def test_pennylane():
    qml = pytest.importorskip("pennylane")
    for wires in (range(4), ["a2", "a10", "b", "c"]):
        wire_map = {wire: index for index, wire in enumerate(wires)}
        words = [qml.pauli.string_to_pauli_word(string, wire_map) for string in TERMS]
        for total in (qml.Hamiltonian(list(TERMS.values()), words), qml.dot(TERMS.values(), words)):
            assert np.allclose(qml.matrix(total, wire_order=list(wires)), MATRIX)
            assert_same(total, total.pauli_rep, str(total), repr(total), str(total.pauli_rep))
    assert_same(qml.Hermitian(MATRIX, range(4)))


def test_cirq():
    cirq = pytest.importorskip("cirq")
    for qubits in (cirq.LineQubit.range(4), cirq.GridQubit.rect(2, 2)):
        total = sum(c * cirq.DensePauliString(s).on(*qubits) for s, c in TERMS.items())
        assert np.allclose(total.matrix(), MATRIX)
        assert_same(total, str(total), cirq.to_json(total))
        assert "three decimals" in read(operator=str(total)).notes[0]


def test_openfermion():
    of = pytest.importorskip("openfermion")
    operator = of.QubitOperator(HAMLIB)
    assert_same(operator, str(operator), str(operator.terms))
    tensors = of.random_interaction_operator(4, real=False, seed=1)
    fermions = of.get_fermion_operator(tensors)
    for form in (tensors, fermions, str(fermions)):
        matrix = read(operator=form).hamiltonian.matrix()
        assert abs(matrix - of.get_sparse_operator(fermions)).max() < 1e-10


def test_a_large_operator_is_kept_outside_the_config():
    matrix = _rng.normal(size=(256, 256))
    source = HamiltonianSource(operator=matrix + matrix.T)
    assert source.operator is None
    assert len(read_hamiltonian(source).hamiltonian.terms) == 256 * 257 // 2


def test_matrices_in_files(tmp_path):
    np.save(tmp_path / "a.npy", MATRIX)
    np.savetxt(tmp_path / "b.txt", MATRIX)
    np.savez_compressed(tmp_path / "c.npz", np.arange(3), MATRIX)
    for layout in ("csr", "coo", "dia"):
        sparse.save_npz(tmp_path / f"{layout}.npz", sparse.csr_array(MATRIX).asformat(layout))
    for path in tmp_path.iterdir():
        found = read(path=path)
        assert found.hamiltonian.terms == pytest.approx(TERMS)
        assert "highest bit" in found.notes[0]


def test_the_energy_shift_is_added_and_rounding_adds_no_terms(tmp_path):
    others = {"eigvecs": np.eye(16), "paulis": np.array([{}]), "energy_shift": -2.5}
    np.savez(tmp_path / "h.npz", hamiltonian=MATRIX.astype(np.complex64), **others)
    found = read(path=tmp_path / "h.npz")
    assert found.hamiltonian.terms == pytest.approx(TERMS | {"IIII": TERMS["IIII"] - 2.5}, 1e-5)
    assert "energy_shift of -2.5" in found.notes[0]


def test_hamlib(tmp_path):
    with h5py.File(tmp_path / "h.hdf5", "w") as file:
        file["chain/n-4"] = HAMLIB
        file["graph"] = np.zeros((5, 2))
    with zipfile.ZipFile(tmp_path / "h.zip", "w") as archive:
        archive.write(tmp_path / "h.hdf5", "h.hdf5")
    assert read(path=tmp_path / "h.zip").hamiltonian.terms == TERMS
    with h5py.File(tmp_path / "h.hdf5", "a") as file:
        file["n-3"] = "1 [Z0]"
        file["n-3"].attrs["nqubits"] = 3
    with pytest.raises(qb.InputError, match=r"2 operators; .* task\.key=: chain/n-4, n-3"):
        read(path=tmp_path / "h.hdf5")
    assert read(path=tmp_path / "h.hdf5", key="/n-3").hamiltonian.terms == {"ZII": 1}


@pytest.mark.parametrize(("charge", "spin"), [(1, 0), (0, 1)])
def test_fcidump_against_full_ci(tmp_path, charge, spin):
    pytest.importorskip("pyscf")
    from pyscf import fci, gto, scf, tools

    atoms = "H 0 0 0; H 0 0.2 0.9; H 0.4 0 2"
    field = scf.RHF(gto.M(atom=atoms, charge=charge, spin=spin, verbose=0)).run()
    tools.fcidump.from_scf(field, str(tmp_path / "FCIDUMP"))
    text = (tmp_path / "FCIDUMP").read_text()
    (tmp_path / "f.gz").write_bytes(gzip.compress(text.replace("&END", "/").lower().encode()))
    found = read(path=tmp_path / "FCIDUMP")
    assert (found.electrons, found.spin) == (3 - charge, spin)
    assert read(path=tmp_path / "f.gz").hamiltonian.terms == found.hamiltonian.terms
    up, down = (np.bitwise_count(np.arange(64) & mask) for mask in (0b101010, 0b010101))
    sector = (up == field.mol.nelec[0]) & (down == field.mol.nelec[1])
    block = found.hamiltonian.matrix().toarray()[sector][:, sector]
    assert np.linalg.eigvalsh(block)[0] == pytest.approx(fci.FCI(field).kernel()[0], abs=1e-8)


def test_an_unrestricted_fcidump_with_equal_spins_is_the_restricted_one():
    pairs, end = "0.6 1 1 1 1\n0.2 2 1 2 1\n0.5 2 2 1 1\n", "0 0 0 0 0\n"
    singles, core = "-1 1 1 0 0\n0.1 2 1 0 0\n", "0.7 0 0 0 0\n"
    blocks = [pairs, pairs, pairs + "0.5 1 1 2 2\n", singles, singles, core]
    both = read(operator="&FCI NORB=2,NELEC=2,IUHF=1 /\n" + end.join(blocks))
    one = read(operator="&FCI NORB=2,NELEC=2 /\n" + pairs + singles + "-0.5 1 0 0 0\n" + core)
    assert both.hamiltonian.terms == pytest.approx(one.hamiltonian.terms)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("&FCI NORB=900,NELEC=2 /\n1 1 1 1 1", "limit of 20 orbitals"),
        ("&FCI NORB=2,NELEC=5 /\n1 1 1 1 1", "NELEC=5 with MS2=1 does not fit"),
        ("&FCI NORB=2 /\n1 1 1 1 1", "needs NELEC="),
        ("&FCI NORB=2,NELEC=2\n&END\n1 1 1 1 1\n1 3 1 0 0", "line 4: 3 1 0 0 is no integral"),
        ("&FCI NORB=2,NELEC=2 /\n1 1 1", "line 2 is not a real number and four"),
        ("0 1\n0 0", "not Hermitian"),
        ("1 [" + "0^ " * 40 + "]", "limit of 20,000,000"),
    ],
)
def test_bad_text_is_refused(text, message):
    with pytest.raises(qb.InputError, match=message):
        read(operator=text)


def test_bad_files_are_refused(tmp_path):
    np.savez(tmp_path / "objects.npz", hamiltonian=np.array({}))
    np.savez(tmp_path / "two.npz", a=MATRIX, b=MATRIX)
    sparse.save_npz(tmp_path / "wide.npz", sparse.coo_array((2**30, 2**30)))
    (tmp_path / "h.pkl").write_bytes(pickle.dumps(TERMS))
    (tmp_path / "cut.npz").write_bytes((tmp_path / "two.npz").read_bytes()[:999])
    with h5py.File(tmp_path / "wide.h5", "w") as file:
        file.create_dataset("h", (2**16, 2**16), float, chunks=(4, 4))
    messages = {
        "objects.npz": "pickles are never loaded",
        "two.npz": "task.key=: a, b",
        "wide.npz": "limit of 12 qubits",
        "wide.h5": "limit of 12 qubits",
        "h.pkl": "pickles are never loaded",
        "cut.npz": "damaged",
    }
    for name, message in messages.items():
        with pytest.raises(qb.InputError, match=f"{name}.*{message}"):
            read(path=tmp_path / name)
