"""Every record is scored again from its QASM file, and must hold its claim."""

import json
import operator
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from qiskit import qasm3
from qiskit.quantum_info import SparsePauliOp, Statevector

import qas_bench as qb

RECORDS = Path(__file__).parents[2] / "experiments" / "records"
RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class QiskitFile:
    """An executor that ignores the circuit it is given, and has Qiskit run a file instead."""

    def __init__(self, path):
        self.program = qasm3.load(path)

    def measure(self, circuit, angles, inputs, measurement):
        if circuit.features:
            read = list(reversed(measurement.qubits(circuit)))
            rows = (
                {p: row[int(p.name[1:])] for p in self.program.parameters}
                for row in inputs.features
            )
            bound = map(self.program.assign_parameters, rows)
            return np.array([Statevector(each).probabilities(read) for each in bound])
        rows, width = len(inputs), inputs.qubits + circuit.ancillas
        states = np.kron(inputs.states(), np.eye(2**circuit.ancillas)[0])
        # All rows evolve at once, numbered by idle qubits. Qiskit counts qubits from the right.
        batch = Statevector(np.resize(states, 2 ** (width + (rows - 1).bit_length())))
        wires = [*range(circuit.qubits), *range(inputs.qubits, width)]
        final = batch.evolve(self.program, [width - 1 - q for q in wires]).data
        final = final.reshape(-1, 2**width)[:rows]
        if isinstance(measurement, qb.Overlap):
            overlaps = measurement.target.conj() @ final.reshape(rows, 2**inputs.qubits, -1)
            return (np.abs(overlaps) ** 2).sum(axis=1, keepdims=True)
        if isinstance(measurement, qb.PauliSum):
            terms = [(p + "I" * circuit.ancillas, c) for p, c in measurement.terms.items()]
            observable = SparsePauliOp.from_list(terms)
            return np.array([[Statevector(s).expectation_value(observable).real] for s in final])
        read = [width - 1 - q for q in reversed(measurement.qubits(circuit))]
        return np.array([Statevector(state).probabilities(read) for state in final])


# The molecules' records have no JSON file, and a test of their own.
@pytest.mark.parametrize(
    "path",
    [facts.with_suffix(".qasm") for facts in sorted(RECORDS.glob("*.json"))],
    ids=lambda path: path.stem,
)
def test_a_record_holds_its_claim(path, request, monkeypatch):
    facts = json.loads(path.with_suffix(".json").read_bytes())
    config = yaml.safe_load(path.with_suffix(".yaml").read_bytes())
    if facts["needs_data"]:
        monkeypatch.chdir(request.getfixturevalue("data_dir").absolute())
    result = qb.evaluate(path, task=config["task"], seed=config["seed"], out=False)
    measured = result.metrics
    if not result.circuit.measured:  # Qiskit's Statevector cannot branch.
        model = qb.Model(result.circuit, np.empty((len(result.best.angles), 0)), QiskitFile(path))
        measured = result.task.report(model)
    again = {name: measured[name] for name in facts["metrics"]}
    assert again == pytest.approx(facts["metrics"], rel=1e-3, abs=1e-9)

    # A QASM file holds numbers, so which angles are shared is told by the circuit beside it.
    circuit = qb.Circuit.from_json(facts["circuit"])
    amplitudes = np.random.default_rng(0).normal(size=(2**circuit.qubits, 2)) @ [1, 1j]
    probe = qb.Inputs.amplitudes(amplitudes / np.linalg.norm(amplitudes))
    if circuit.features:
        probe = qb.Inputs.from_features(circuit.qubits, np.linspace(-1, 1, circuit.features))
    states = qb.simulate(circuit, facts["angles"], probe), qb.simulate(result.circuit, (), probe)
    assert abs(np.vdot(*states)) == pytest.approx(1, abs=1e-7)
    sizes = {name: getattr(circuit, name) for name in ("parameters", "cx_count", "depth")}
    sizes["gates"] = len(circuit.gates)
    sizes["parametrised_gates"] = sum(bool(gate.slots) for gate in circuit.gates)

    assert facts["bounds"]
    for bound in facts["bounds"]:
        name, relation, limit = re.split(r"([<>]=?)", bound)
        assert RELATIONS[relation]((again | sizes)[name], float(limit)), bound
