"""Circuits as other tools write them and read them, against those tools' own matrices."""

import gzip
import io

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import library
from qiskit.circuit.random import random_circuit as random_qiskit
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_clifford
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm

import qas_bench as qb
from qas_bench.circuits.gates import GATE_NAMES
from random_circuits import qiskit_unitary
from toys import Blobs

V2, V3 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n', "OPENQASM 3.0;\n"
X, Y, Z = (library.get_standard_gate_name_mapping()[name].to_matrix() for name in "xyz")


def as_qpy(*circuits, **options):
    qpy.dump(circuits, content := io.BytesIO(), **options)
    return content.getvalue()


@pytest.fixture
def read(tmp_path):
    def load(content):
        (path := tmp_path / "c").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return qb.read_circuit(path)

    return load


def assert_acts_as(circuit, expected, angles=()):
    if isinstance(expected, QuantumCircuit):
        expected = Operator(expected).reverse_qargs()
    assert Operator(expected).equiv(qiskit_unitary(circuit, np.array(angles)), atol=1e-7)


@pytest.mark.parametrize("seed", range(2))
def test_what_qiskit_writes(read, seed):
    source = random_qiskit(4, 8, max_operands=4, seed=seed)
    old = as_qpy(source, version=13)
    for content in (qasm2.dumps(source), qasm3.dumps(source), as_qpy(source), gzip.compress(old)):
        assert_acts_as(read(content), source)


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_qiskits_library_objects():
    source = QuantumCircuit(3)
    source.append(library.QFTGate(3), range(3))
    source.append(random_clifford(2, seed=0), [2, 0])
    source.append(library.SGate().control(2, annotated=True), range(3))
    source.append(library.PermutationGate([1, 2, 0]), range(3))
    source.append(library.PauliEvolutionGate(SparsePauliOp("XY"), 0.3), [1, 2])
    assert_acts_as(qb.read_circuit(source), source)
    assert_acts_as(qb.read_circuit(library.CCXGate()), np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]])


def rotation(generator, angle):
    return expm(-0.5j * angle * generator)


def axis(phi):
    return np.cos(phi) * X + np.sin(phi) * Y


PHASE, SWAP = np.exp(0.3j), np.eye(4)[[0, 2, 1, 3]]
BRAKET = {
    "si": np.diag([1, -1j]),
    "vi": rotation(X, -np.pi / 2),
    "gpi(0.3)": axis(0.3),
    "gpi2(0.3)": rotation(axis(0.3), np.pi / 2),
    "prx(0.5, 0.3)": rotation(axis(0.3), 0.5),
    "cv": np.kron(np.diag([1, 0]), np.eye(2)) + np.kron(np.diag([0, 1]), library.SXGate()),
    "cphaseshift00(0.3)": np.diag([PHASE, 1, 1, 1]),
    "cphaseshift01(0.3)": np.diag([1, PHASE, 1, 1]),
    "cphaseshift10(0.3)": np.diag([1, 1, PHASE, 1]),
    "iswap": np.diag([1, 1j, 1j, 1]) @ SWAP,
    "pswap(0.3)": np.diag([1, PHASE, PHASE, 1]) @ SWAP,
    "yy(0.3)": rotation(np.kron(Y, Y), 0.3),
    "xy(0.3)": rotation(np.kron(X, X) + np.kron(Y, Y), -0.15),
    "ecr": (np.kron(X, np.eye(2)) - np.kron(Y, X)) / np.sqrt(2),
    "ms(0.1, 0.2, 0.3)": rotation(np.kron(axis(0.1), axis(0.2)), 0.3),
}


@pytest.mark.parametrize("gate", BRAKET)
def test_brakets_gates_even_under_control(read, gate):
    size = len(BRAKET[gate])
    wires = ", ".join(f"q[{qubit}]" for qubit in range(size.bit_length()))
    circuit = read(f"{V3}qubit[{size.bit_length()}] q;\nctrl @ {gate} {wires};")
    expected = np.eye(2 * size, dtype=complex)
    expected[size:, size:] = BRAKET[gate] * (np.exp(-0.25j * np.pi) if gate == "vi" else 1)
    assert_acts_as(circuit, expected)


def test_a_remainder_keeps_its_fraction(read):
    assert str(read(f"{V3}qubit[2] q;\nrx(7.5 % 2) q[5 % 2];\n")) == "rx(1.5) 1"


@pytest.mark.parametrize(
    "statement",
    [
        "rx(1/2) q;",
        "rx(-1/2 * pi) q;",
        "pow(1/2) @ x q;",
        "ctrl @ gphase(1/2) q;",
        "const float t = 1/2;",
        "for int k in [0:1] { rx(k / 2 * pi) q; }",
    ],
)
def test_a_fraction_of_integers_is_not_rounded_to_zero(read, statement):
    with pytest.raises(qb.InputError, match=r"line 3: -?1/2 divides integers.*1\.0/2"):
        read(f"{V3}qubit q;\n{statement}\n")


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("rx(4/2) q[3/2];", "rx(2) 1"),
        ("const float t = 1; rx(t/2) q[0];", "rx(0.5) 0"),
        ("const int half = 3/2; rx(half) q[half];", "rx(1) 1"),
        ("gate g(t) a { rx(t/2 + sqrt(t)) a; } g(1) q[0];", "rx(1.5) 0"),
        ("for int k in [0:1 - 1/2] { x q[k]; }", "x 0; x 1"),
    ],
)
def test_a_division_follows_the_types_of_its_operands(read, statements, expected):
    assert str(read(f"{V3}qubit[2] q;\n{statements}\n")) == expected


def test_what_qiskits_importer_lacks(read):
    circuit = read(
        f"{V3}const int n = 3;\nconst float half = pi / 2;\ninput float t;\noutput bit[1] c;\n"
        "qubit[n] q;\nreset q;\n#pragma braket verbatim\nbox { rx(half) q[0]; i q[1]; }\n"
        "for int k in [1:n - 1] { ry(t * sqrt(4) / 2 ** 1) q[k]; }\n"
        "#pragma braket result expectation z(q[2])\n"
    )
    assert (str(circuit), circuit.readout) == ("rx(1.571) 0; ry(θ0) 1; ry(θ0) 2", (2,))


@pytest.mark.parametrize("head", [V2, V3])
def test_a_files_own_gate_counts_whatever_its_name(read, head):
    program = (
        head + "gate rzz(t) a, b { cx a, b; rz(%s) b; cx a, b; }\nqreg q[2];\nrzz(0.5) q[0], q[1];"
    )
    assert str(read(program % "t")) == "rzz(0.5) 0,1"
    assert_acts_as(read(program % "2*t"), rotation(np.kron(Z, Z), 1))


def test_a_delay_changes_no_other_gate(read):
    gates = "opaque delay(t) a;\ngate f a { x a; }\ngate g a { y a; }\n"
    assert str(read(f"{V2}{gates}qreg q[1];\ndelay(5) q[0];\nf q[0];\ng q[0];")) == "x 0; y 0"


def test_a_gates_arguments_are_bound_by_position(read):
    circuit = read(f"{V3}gate g(theta, phi) a {{ rx(theta) a; rz(phi) a; }}\nqubit q;\ng(1, 2) q;")
    assert str(circuit) == "rx(1) 0; rz(2) 0"


def test_what_cirq_and_pennylane_write(read):
    cirq, qml = pytest.importorskip("cirq"), pytest.importorskip("pennylane")
    source = cirq.testing.random_circuit(3, 8, 1, random_state=1)
    for version in ("2.0", "3.0"):
        assert_acts_as(read(source.to_qasm(version=version)), source.unitary())
    gates = [qml.IsingXY(0.3, [0, 1]), qml.GlobalPhase(0.2), qml.CRot(1, 2, 3, [1, 0])]
    tape = qml.tape.QuantumScript(gates)
    assert_acts_as(read(qml.to_openqasm(tape)), qml.matrix(tape, wire_order=[0, 1]))


def test_a_transpiled_circuit_gets_its_own_qubits_back(tmp_path):
    source = QuantumCircuit(3)
    source.ry(0.8, 0)
    source.cx(0, 1)
    source.cry(0.5, 0, 2)
    source.crx(1.1, 1, 2)
    task = {"name": "state", "target": Statevector(source)}
    source.measure_all()
    device = {"coupling_map": CouplingMap.from_line(7), "basis_gates": ["cz", "rz", "sx"]}
    placed = transpile(source, **device, initial_layout=[5, 3, 4], seed_transpiler=0)
    for circuit in (placed, qasm3.dumps(placed), qasm2.dumps(placed)):
        result = qb.evaluate(circuit, task=task, out=False)
        assert result.metrics["fidelity"] == pytest.approx(1, abs=1e-5)
        assert "are the task's qubits 0 to 2" in result.summary["notes"][-1]
    with pytest.raises(qb.InputError, match=r"uses qubits .*, and the others are idle$"):
        qb.evaluate(placed, task={"name": "state", "qubits": 4}, out=False)


def test_the_measured_qubit_is_read_unless_the_user_names_another():
    program = f"{V2}qreg q[3];\ncreg c[1];\nmeasure q[2] -> c[0];"
    result = qb.evaluate(program, task=Blobs, out=False)
    assert result.circuit.readout == (2,)
    assert "measures qubit 2" in result.summary["notes"][0]
    assert qb.evaluate(program, task=Blobs, readout=1, out=False).circuit.readout == (1,)


def test_angles_keep_their_names_and_order(tmp_path):
    program = f"{V3}input float x0;\ninput float b;\nqubit[2] q;\nry(b) q[0];\nry(x0) q[1];"
    (path := tmp_path / "c.qasm").write_text(program)
    task = {"name": "state", "target": [0.6, 0, 0.8, 0]}
    qb.evaluate(path, task=task, out=tmp_path / "run", plots=False)
    result = qb.load(tmp_path / "run")
    angles = result.summary["best"]["angles"]
    assert list(angles.items()) == list(zip(["x0", "b"], result.best.angles[0], strict=True))
    assert np.cos(list(angles.values())) == pytest.approx([1, -0.28], abs=1e-3)
    assert [str(read(path))[:6] for read in (qb.read_qasm, qb.read_circuit)] == ["ry(θ0)", "ry(θ1)"]


class Rows(Blobs):
    """Gives a circuit five random rows of the columns that it asks for."""

    class Options(Blobs.Options):
        products: list[list[int]] | None = None

    @classmethod
    def circuit_encoding(cls, qubits, features, products):
        return {"products": products}

    def setup(self):
        self.qubits, self.rows = 3, np.random.default_rng(0).uniform(size=(5, 3))
        columns = [self.rows[:, factors].prod(axis=1) for factors in self.options.products]
        self.inputs = qb.Inputs.from_features(3, np.column_stack([self.rows, *columns]))

    def objectives(self):
        return [qb.Classification(self.inputs, np.eye(2)[[0, 1, 0, 1, 1]])]

    def score(self, model):
        return 0.0

    def report(self, model):
        return {}

    def baseline(self):
        return None


@pytest.mark.parametrize("form", [lambda circuit: circuit, qasm3.dumps])
def test_a_feature_map_becomes_the_circuits_own_encoding(form):
    feature_map, ansatz = library.zz_feature_map(3, reps=1), library.real_amplitudes(3, reps=1)
    source = QuantumCircuit(3).compose(feature_map, wrap=True).compose(ansatz)
    source.rx(feature_map.parameters[1] * ansatz.parameters[0], 0)
    result = qb.evaluate(form(source), task=Rows, train={"steps": 1}, out=False)
    assert result.circuit.parameters == 6
    bound = [source.assign_parameters([*row, *result.best.angles[0]]) for row in result.task.rows]
    expected = [Statevector(circuit).probabilities([0]) for circuit in bound]
    assert np.allclose(result.model.measure(result.task.inputs, qb.Probabilities()), expected)
    for export in (result.model.to_qiskit(), qasm3.loads(result.model.to_qasm())):
        assert Operator(export.assign_parameters(result.task.rows[0])).equiv(bound[0])
    with pytest.raises(qb.InputError, match="name those with features="):
        qb.evaluate(form(source), task=Blobs, features=[], out=False)


def test_each_export_is_the_same_unitary():
    qml = pytest.importorskip("pennylane")
    builder = qb.CircuitBuilder(3)
    for position, name in enumerate(GATE_NAMES):
        builder.add(name, *[position % 3, (position + 1) % 3][: qb.gate_shape(name).qubits])
    circuit = builder.build()
    angles = np.random.default_rng(0).normal(size=circuit.parameters)
    model = qb.exact_model(circuit, angles)
    assert_acts_as(circuit, qasm2.loads(model.to_qasm(version=2), strict=True), angles)
    assert_acts_as(circuit, qasm3.loads(program := model.to_qasm(include=False)), angles)
    matrix = qml.matrix(qml.from_qasm3(program), wire_order=["q[0]", "q[1]", "q[2]"])()
    assert_acts_as(circuit, matrix, angles)


def test_each_export_keeps_the_branches():
    qml = pytest.importorskip("pennylane")
    gates = [qb.Gate("ry", (qubit,), (1.0 + qubit,)) for qubit in range(3)]
    gates += [qb.Gate("rx", (2,), (0.7,), qb.Condition((1, 0), (0, 2)))]
    gates += [qb.Gate("ry", (2,), (0.9,), qb.Condition((1, 0), (1,)))]
    model = qb.exact_model(qb.Circuit(3, tuple(gates), (2,)))
    reading = qb.Inputs.zero(3), qb.Probabilities()
    expected, program = model.measure(*reading), model.to_qasm(include=False)
    for text in (model.to_qasm(version=2), program):
        assert np.allclose(qb.exact_model(qb.read_circuit(text)).measure(*reading), expected)

    @qml.qnode(qml.device("default.qubit"))
    def run():
        qml.from_qasm3(program)()
        return qml.probs("q2")

    assert np.allclose(run(), expected)


DOUBLING = "gate g0 a { x a; }\n" + "".join(
    f"gate g{n + 1} a {{ g{n} a; g{n} a; }}\n" for n in range(40)
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{V2}qreg q[1];\nhh q[0];", "not valid OpenQASM 2: line 4: 'hh'"),
        (f"{V3}qubit[1] q;\nhh q[0];", "not valid OpenQASM 3: line 3: gate 'hh'"),
        (f'{V2}include "other.inc";', "other.inc"),
        (f"{V2}qreg q[1];\nh q;\nreset q;", "`reset` is supported only before qubit 0"),
        (f"{V3}qubit[1] q;\n#pragma braket noise bit_flip(0.1) q[0]", "line 3: .* not supported"),
        (f"{V2}qreg q[999999999999];", "limit of 10,000 qubits"),
        (f"{V3}qubit[99999 * 99999] q;", "limit of 10,000 qubits"),
        (f"{V3}h $999999999;", "limit of 10,000 qubits"),
        (f"{V2}{DOUBLING}qreg q[1];\ng40 q[0];", "limit of 200,000 gates"),
        (f"{V3}{DOUBLING}qubit q;\ng40 q;", "limit of 200,000 gates"),
        (f"{V3}qubit q;\nfor int k in [0:999999999999] {{ h q; }}", "limit of 200,000"),
        (gzip.compress(bytes(9 << 20)), "limit of 8 MiB"),
        (as_qpy(QuantumCircuit(1), QuantumCircuit(2)), "holds 2 circuits"),
        (as_qpy(library.real_amplitudes(2))[:-99], "damaged"),
    ],
    ids=lambda value: value if len(value) < 50 and isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(qb.InputError, match=message):
        read(content)
