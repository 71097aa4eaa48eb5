"""`transpile(circuit, unitary_synthesis_method="qas_bench")`.

Qiskit imports this module whenever it transpiles, so it loads nothing more until it is used.
"""

import json
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import UnitarySynthesis
from qiskit.transpiler.passes.synthesis.plugin import UnitarySynthesisPlugin

import qas_bench as qb

DEFAULTS = {"budget": 30, "tolerance": 1e-12, "effort": 1.0, "seed": 0}
"""What `unitary_synthesis_plugin_config` can set. `budget` is in seconds for each unitary."""
MAX_ROUNDING = 0.02
"""How far from 1 a matrix's singular values may be, as for `task=unitary`."""
_EXACT = 1e-13
_ROUTING_SEEDS = 4


class SynthesisPlugin(UnitarySynthesisPlugin):  # type: ignore[misc]
    """Writes each unitary gate on three to six qubits with `preset=synthesis`.

    Qiskit's own circuit is used if the budget ends above the tolerance, or if ours is not smaller
    once both are routed. Qiskit itself takes the other sizes, and is already optimal on two qubits.
    """

    min_qubits, max_qubits = 3, 6
    supports_basis_gates = supports_coupling_map = True
    supports_natural_direction = supports_pulse_optimize = False
    supports_gate_lengths = supports_gate_errors = False
    supported_bases = None

    def run(self, unitary: "qb.Array", **options: Any) -> Any:
        """The `DAGCircuit` of `unitary`, with its global phase."""
        given = options.get("config") or {}
        if unknown := set(given) - set(DEFAULTS):
            raise qb.InputError(f"qas_bench has no setting {min(unknown)!r}, only {list(DEFAULTS)}")
        config = {key: np.asarray(value).item() for key, value in {**DEFAULTS, **given}.items()}
        matrix = np.asarray(unitary, dtype=complex)
        left, singular, right = np.linalg.svd(matrix)
        if (rounding := float(np.abs(singular - 1).max())) > MAX_ROUNDING:
            raise qb.InputError(f"a gate's matrix is {rounding:.2g} from unitary")
        if "tolerance" not in given:
            # Matching a rounded matrix more closely than its digits would only cost gates.
            config["tolerance"] = max(config["tolerance"], (2 * rounding) ** 2)
        if rounding > _EXACT:
            matrix = left @ right

        basis = options.get("basis_gates") or ()
        gate = next((gate for gate in ("cx", "cz", "ecr") if gate in basis), "cx")
        coupling_map, qubits = options.get("coupling_map", (None, ()))
        config |= {"gate": gate, "pairs": _pairs(coupling_map, qubits)}
        edges = None if coupling_map is None else tuple(coupling_map)
        device = _Device(frozenset(basis or ["cx", "u"]), gate, edges, tuple(qubits))
        return circuit_to_dag(
            _smaller_circuit(matrix.tobytes(), len(matrix), json.dumps(config), device)
        )


class _Device(NamedTuple):
    """What a unitary gate is compiled for.

    Attributes:
        basis: The basis gates.
        gate: The two-qubit gate among them.
        edges: The coupling map, if there is one.
        qubits: The qubits of that map on which the unitary acts.
    """

    basis: frozenset[str]
    gate: str
    edges: tuple[tuple[int, int], ...] | None
    qubits: tuple[int, ...]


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


@lru_cache(maxsize=1024)
def _smaller_circuit(content: bytes, size: int, settings: str, device: _Device) -> QuantumCircuit:
    """Our circuit or Qiskit's. It is cached, since comparing them compiles both many times."""
    ours = _searched_circuit(content, size, settings)
    theirs = _default_circuit(
        np.frombuffer(content, dtype=complex).reshape(size, size), device.basis
    )
    return ours if ours is not None and _is_smaller(ours, theirs, device) else theirs


@lru_cache(maxsize=256)
def _searched_circuit(content: bytes, size: int, settings: str) -> QuantumCircuit | None:
    """The circuit of a matrix, if one is found. It is cached, since circuits repeat gates."""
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
        runner="local",
        out=False,
    )
    return result.model.to_qiskit() if result.summary["tolerance"]["met"] else None


def _default_circuit(matrix: "qb.Array", basis: Collection[str]) -> QuantumCircuit:
    """What Qiskit's default method writes for `matrix`, before any optimisation."""
    circuit = QuantumCircuit(len(matrix).bit_length() - 1)
    circuit.unitary(matrix, circuit.qubits)
    return UnitarySynthesis(list(basis))(circuit)


def _is_smaller(ours: QuantumCircuit, theirs: QuantumCircuit, device: _Device) -> bool:
    """Whether `ours` ends with no more two-qubit gates than `theirs`, and fewer if it is routed.

    A plugin is not told how the transpiler will go on. So both are compiled at every level of
    optimisation, and our worst of a few seeds must match Qiskit's best.
    """
    coupling_map = None if device.edges is None else CouplingMap(device.edges)
    options = {"basis_gates": [device.gate, "u"], "coupling_map": coupling_map}

    def counts(circuit: QuantumCircuit, level: int) -> list[int]:
        if coupling_map is not None:
            circuit = QuantumCircuit(max(device.qubits) + 1).compose(circuit, device.qubits)
        return [
            transpile(circuit, **options, optimization_level=level, seed_transpiler=seed)
            .count_ops()
            .get(device.gate, 0)
            for seed in range(1 if coupling_map is None else _ROUTING_SEEDS)
        ]

    def saving(level: int) -> int:
        return min(counts(theirs, level)) - max(counts(ours, level))

    # In a larger circuit either may need more SWAPs, which a tie gives no reason to risk.
    min_saving = 0 if coupling_map is None else 1
    return saving(2) >= min_saving and all(saving(level) >= 0 for level in (1, 3, 0))
