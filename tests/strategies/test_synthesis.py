"""`preset=synthesis`, with every circuit checked by Qiskit."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit.library import CCXGate, CSwapGate, DiagonalGate, Isometry, MCXGate
from qiskit.quantum_info import (
    Operator,
    Statevector,
    process_fidelity,
    random_statevector,
    random_unitary,
    state_fidelity,
)

import qas_bench as qb
from qas_bench.cli.main import main
from qas_bench.testing import check_strategy
from qas_strategies.specialists.synthesis.constructions import disentangled_circuit, parity_circuit
from running import timeless

# A budget that does not depend on the clock.
SETTINGS = {"preset": "synthesis", "budget": 10**8, "budget_unit": "evaluations", "plots": False}


def synthesised(task, **settings):
    result = qb.search(**SETTINGS | {"task": {"name": "unitary", **task}, "out": False} | settings)
    assert result.summary["tolerance"]["met"]
    return result, qasm3.loads(result.model.to_qasm())


def circuit_of(steps, qubits):
    circuit = QuantumCircuit(qubits)
    for on, matrix in steps:
        circuit.unitary(matrix, on[::-1])
    return circuit


def pairs_of(circuit):
    basic = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    wires = [sorted(basic.find_bit(qubit).index for qubit in step.qubits) for step in basic.data]
    return [tuple(on) for on in wires if len(on) == 2]


@pytest.mark.parametrize(
    ("name", "gate", "coupling", "native", "fewest"),
    [
        ("toffoli", CCXGate(), None, "cx", 6),
        ("toffoli", CCXGate(), "line", "cz", 8),
        ("fredkin", CSwapGate(), None, "ecr", 7),
    ],
)
def test_named_gates_get_their_known_counts_and_round_angles(name, gate, coupling, native, fewest):
    result, circuit = synthesised({"target": name}, coupling=coupling, space={"gate": native})
    assert Operator(circuit).equiv(gate)
    assert len(pairs_of(circuit)) == circuit.count_ops()[native] == fewest
    assert coupling is None or (0, 2) not in pairs_of(circuit)
    assert result.summary["stopped"] == "converged"
    eighths = np.array(result.best.angles[0]) / (np.pi / 8)
    np.testing.assert_allclose(eighths, eighths.round(), atol=1e-12)
    assert eighths.all()


@pytest.mark.parametrize(
    ("target", "fewest"),
    [(random_unitary(2, 0), 0), (random_unitary(4, 0), 3), (Operator.from_label("XHS"), 0)],
)
def test_small_and_separable_unitaries_get_the_optimum(target, fewest):
    _, circuit = synthesised({"target": target})
    assert Operator(circuit).equiv(target)
    assert len(pairs_of(circuit)) == fewest


def test_states_get_their_known_counts():
    target = random_statevector(8, 0)
    _, circuit = synthesised({"name": "state", "target": target})
    assert Statevector(circuit).equiv(target)
    assert len(pairs_of(circuit)) == 3
    _, circuit = synthesised({"name": "state", "target": "dicke"})
    assert Statevector(circuit).equiv(np.isin(range(16), [3, 5, 6, 9, 10, 12]) / 6**0.5)
    assert len(pairs_of(circuit)) == 5


def test_a_loose_tolerance_trades_fidelity_for_cx():
    target = random_unitary(8, 0)
    result, circuit = synthesised({"target": target, "tolerance": 0.2}, strategy={"effort": 0.3})
    assert 0.8 <= process_fidelity(Operator(circuit), target) < 0.99
    counts = [point["cx_count"] for point in result.summary["tradeoff"]]
    assert counts[: len(pairs_of(circuit)) + 1] == list(range(len(pairs_of(circuit)) + 1))


@pytest.mark.parametrize("coupling", [None, "line"])
def test_a_circuit_as_the_target_is_a_starting_point(coupling, tmp_path):
    rng, source = np.random.default_rng(0), QuantumCircuit(5)
    for _ in range(12):
        control, target = map(int, rng.choice(5, 2, replace=False))
        source.u(*rng.normal(size=3), control)
        source.cx(control, target)
    qasm3.dump(source, (tmp_path / "source.qasm").open("w"))
    for given in (source, tmp_path / "source.qasm"):
        _, circuit = synthesised({"target": given}, budget=1, coupling=coupling)
        assert process_fidelity(Operator(circuit), Operator(source)) > 1 - 1e-8
        pairs = pairs_of(circuit)
        assert all(b == a + 1 for a, b in pairs) if coupling else len(pairs) <= 12


def test_a_circuit_starts_the_search_for_its_state_too():
    source = QuantumCircuit(9)
    for qubit in range(8):
        source.ry(1.0 + qubit, qubit)
        source.cx(qubit, qubit + 1)
    _, circuit = synthesised({"name": "state", "target": source}, budget=1)
    assert state_fidelity(Statevector(circuit), Statevector(source)) > 1 - 1e-8
    assert len(pairs_of(circuit)) <= 8


@pytest.mark.parametrize(
    ("gate", "shape", "most"),
    [
        (MCXGate(3), "line", 18),
        (MCXGate(4), "all", 30),
        (DiagonalGate(np.exp(1j * np.arange(8) ** 3)), "all", 6),
        (DiagonalGate(np.exp(2.5j * (np.bitwise_count(np.arange(16)) % 2))), "all", 6),
    ],
)
def test_a_unitary_that_is_diagonal_in_a_local_basis_is_built_from_parities(gate, shape, most):
    source = QuantumCircuit(gate.num_qubits)
    source.u(1, 2, 3, source.qubits)
    source.append(gate, source.qubits)
    source.u(3, 1, 1, source.qubits)
    coupling = qb.Coupling.of(shape, gate.num_qubits)
    steps = parity_circuit(Operator(source).reverse_qargs().data, coupling.pairs, effort=1)
    circuit = circuit_of(steps, gate.num_qubits)
    assert Operator(circuit).equiv(source)
    assert len(pairs_of(circuit)) <= most
    assert set(pairs_of(circuit)) <= set(coupling.pairs)


@pytest.mark.parametrize("shape", ["all", "line", "star"])
def test_the_qubits_of_a_w_state_come_off_one_by_one(shape):
    state = np.zeros(64, dtype=complex)
    state[1 << np.arange(6)] = np.exp(1j * np.arange(6)) / 6**0.5
    coupling = qb.Coupling.of(shape, 6)
    circuit = circuit_of(disentangled_circuit(state, coupling.pairs), 6)
    assert Statevector(circuit).reverse_qargs().equiv(state)
    assert set(pairs_of(circuit)) <= set(coupling.pairs)


def test_other_targets_have_no_first_circuit():
    assert disentangled_circuit(random_statevector(16, 0).data, [(0, 1), (1, 2), (2, 3)]) is None
    assert parity_circuit(CSwapGate().to_matrix(), [(0, 1), (1, 2)], effort=1) is None


def test_a_limit_on_cx_ends_above_the_tolerance_and_the_summary_says_so_first(tmp_path, capsys):
    words = ["preset=synthesis", "task=unitary", "task.target=fredkin", "limit.cx_count=4"]
    main(
        ["run", *words, "plots=false", "budget=8", "budget_unit=trials", f"out={tmp_path / 'run'}"]
    )
    assert capsys.readouterr().out.strip().startswith("No circuit is within the tolerance")
    assert qb.load(tmp_path / "run").metrics["cx_count"] <= 4


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"task.target": "toffoli", "coupling": [[0, 1]]}, "disconnected"),
        ({"task.target": [[1, 1], [0, 1]]}, "not unitary"),
        ({"task.target": "mcx", "task.qubits": 7}, "unitary on 7 qubits is too large"),
        ({"task": "state", "task.qubits": 13}, "state on 13 qubits is too large"),
        ({"task": "state", "task.target": "dicke", "task.weight": 5}, "more than the 4 qubits"),
        ({"task.target": "toffoli", "task.qubits": 4}, "on 3 qubits"),
        ({"space": "gates"}, "space=placements"),
    ],
)
def test_what_cannot_be_synthesised_is_refused(settings, message):
    with pytest.raises(qb.InputError, match=message):
        qb.search(**SETTINGS | {"task": "unitary"} | settings, out=False)


def test_the_strategy_conforms_and_resumes(tmp_path):
    task = {"name": "unitary", "target": "toffoli"}
    check_strategy("synthesis", {"effort": 0.5}, space="placements", task=task, starts=0)
    whole, _ = synthesised(task)
    synthesised(task, budget=1, out=tmp_path / "run")
    resumed = qb.resume(tmp_path / "run", budget=SETTINGS["budget"])
    assert timeless(resumed.trials) == timeless(whole.trials)


def test_every_fit_is_billed_at_the_size_of_its_own_circuit(monkeypatch):
    fitted = []

    def counted(method, size):
        def call(fitter, first, *arguments, **options):
            before = fitter.evaluations
            answer = method(fitter, first, *arguments, **options)
            fitted.append((fitter.evaluations - before, size(first)))
            return answer

        return call

    # Three rotations on each of three qubits, and four after each CX.
    sizes = {
        "fit": lambda layout: 9 + 5 * len(layout),
        "polish": lambda fit: 9 + 5 * len(fit.pairs),
        "tidy": lambda circuit: len(circuit.gates),
    }
    for name, size in sizes.items():
        monkeypatch.setattr(qb.Fitter, name, counted(getattr(qb.Fitter, name), size))
    result, _ = synthesised({"target": "toffoli"}, strategy={"effort": 0.2})
    summary, trials = result.summary, result.trials
    scoring = [(trial.evaluations - trial.strategy_evaluations, trial) for trial in trials]
    evaluations = [*fitted, *((count, trial.metrics["gates"]) for count, trial in scoring)]
    assert summary["evaluations"] == sum(count for count, _ in evaluations)
    assert summary["gates_applied"] == sum(count * gates for count, gates in evaluations)


def phased_circuit():
    circuit = QuantumCircuit(2, global_phase=0.4)
    circuit.u(0.3, 0.5, 1.1, 0)
    circuit.cp(0.9, 0, 1)
    circuit.sxdg(1)
    return circuit


@pytest.mark.parametrize("target", [phased_circuit(), random_unitary(4, 1)], ids=type)
def test_the_model_and_its_files_have_the_targets_global_phase(target, tmp_path):
    synthesised({"target": target}, space={"gate": "ecr"}, out=tmp_path)
    result = qb.load(tmp_path)
    files = [qasm3.load(tmp_path / f"{name}.qasm") for name in ("best", "smallest")]
    for circuit in [result.model.to_qiskit(), qasm2.load(tmp_path / "best_v2.qasm"), *files]:
        np.testing.assert_allclose(Operator(circuit).data, Operator(target).data, atol=1e-4)
    qml = pytest.importorskip("pennylane")
    program = qml.from_qasm3((tmp_path / "best_pennylane.qasm").read_text())
    matrix = qml.matrix(program, wire_order=["q[1]", "q[0]"])()
    np.testing.assert_allclose(matrix, Operator(target).data, atol=1e-4)


def test_a_prepared_state_has_the_targets_global_phase():
    target = random_statevector(4, 0)
    _, circuit = synthesised({"name": "state", "target": target})
    np.testing.assert_allclose(Statevector(circuit).data, target.data, atol=1e-4)


@pytest.mark.parametrize(
    ("columns", "order", "most"),
    [
        (np.eye(8)[:, [0, 7]], "big", 2),
        (random_unitary(4, 0).data[:, :2], "little", 2),
        (random_unitary(4, 0).data[:, :3], "little", 3),
    ],
)
def test_an_isometry_is_the_first_columns_of_its_circuit(columns, order, most):
    result, circuit = synthesised({"target": columns, "qubit_order": order})
    matrix = Operator(circuit.reverse_bits() if order == "big" else circuit).data
    np.testing.assert_allclose(matrix[:, : columns.shape[1]], columns, atol=1e-4)
    assert result.metrics["cx_count"] <= most


def test_qiskits_isometry_leaves_the_other_columns_free():
    columns = random_unitary(4, 1).data[:, :2]
    result, circuit = synthesised({"target": Isometry(columns, 0, 0)})
    np.testing.assert_allclose(Operator(circuit).data[:, :2], columns, atol=1e-4)
    assert result.task.matrix.shape == (4, 2)
