"""`transpile(circuit, unitary_synthesis_method="qas_bench")`.

Qiskit imports this module whenever it transpiles, so it loads nothing more until it is used.
"""

import json
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import Operator
from qiskit.transpiler.passes.synthesis.plugin import UnitarySynthesisPlugin

import qas_bench as qb

DEFAULTS = {"budget": 30, "tolerance": 1e-12, "effort": 1.0, "seed": 0}
"""What `unitary_synthesis_plugin_config` can set. `budget` is in seconds for each unitary."""


class SynthesisPlugin(UnitarySynthesisPlugin):  # type: ignore[misc]
    """Writes each unitary gate on three to six qubits with `preset=synthesis`.

    If the budget ends above the tolerance, or if Qiskit's own exact circuit is smaller, that is
    used. Qiskit itself takes the other sizes, and is already optimal on two qubits.
    """

    min_qubits, max_qubits = 3, 6
    supports_basis_gates = supports_coupling_map = True
    supports_natural_direction = supports_pulse_optimize = False
    supports_gate_lengths = supports_gate_errors = False
    supported_bases = None

    def run(self, unitary: "qb.Array", **options: Any) -> Any:
        """The `DAGCircuit` of `unitary`, with its global phase."""
        config = {**DEFAULTS, **(options.get("config") or {})}
        if unknown := set(config) - set(DEFAULTS):
            raise qb.InputError(f"qas_bench has no setting {min(unknown)!r}, only {list(DEFAULTS)}")
        basis = options.get("basis_gates") or ()
        config["gate"] = next((gate for gate in ("cx", "cz", "ecr") if gate in basis), "cx")
        config["pairs"] = _pairs(*options.get("coupling_map", (None, ())))
        content = np.asarray(unitary, dtype=complex).tobytes()
        return circuit_to_dag(_synthesised(content, len(unitary), json.dumps(config)))


def _pairs(coupling_map: Any, qubits: Sequence[int]) -> Sequence[tuple[int, int]] | None:
    """The coupled pairs among a gate's `qubits`, numbered as in the gate.

    Qiskit synthesises before it lays a circuit out, so the qubits need not be neighbours yet. They
    are then joined in a line, which layout and routing can place on any device.
    """
    if coupling_map is None:
        return None
    places = {qubit: place for place, qubit in enumerate(qubits)}
    inside = [(places[a], places[b]) for a, b in coupling_map if a in places and b in places]
    coupling = qb.Coupling(len(qubits), tuple(inside))
    line = [places[qubit] for qubit in sorted(qubits)]
    return coupling.pairs if coupling.connected else list(pairwise(line))


@lru_cache(maxsize=256)
def _synthesised(content: bytes, size: int, settings: str) -> QuantumCircuit:
    """The circuit of a matrix. It is remembered, since circuits often repeat their gates."""
    target = Operator(np.frombuffer(content, dtype=complex).reshape(size, size))
    config = json.loads(settings)
    result = qb.search(
        preset="synthesis",
        task={"name": "unitary", "target": target, "tolerance": config["tolerance"]},
        space={"gate": config["gate"]},
        strategy={"effort": config["effort"]},
        coupling=config["pairs"],
        budget=config["budget"],
        seed=config["seed"],
        out=False,
    )
    exact = QuantumCircuit(target.num_qubits)
    exact.unitary(target, exact.qubits)
    exact = transpile(exact, basis_gates=[config["gate"], "u"], optimization_level=1)
    # Qiskit's circuit ignores the coupling map, so only without one can the counts be compared.
    larger = not config["pairs"] and result.metrics["cx_count"] > exact.num_nonlocal_gates()
    if larger or not result.summary["tolerance"]["met"]:
        return exact
    circuit = result.model.to_qiskit()
    circuit.global_phase += np.angle(np.vdot(Operator(circuit).data, target.data))
    return circuit
