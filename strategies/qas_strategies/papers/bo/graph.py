"""A circuit as a directed acyclic graph, whose nodes each have a mass and a position."""

import hashlib
import zlib
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np

from qas_bench import Array, Circuit, FeatureAngle, Gate, GateDefinition
from qas_strategies.papers.bo.gates import JOINT_QUBITS, Placed, is_trained, placed

FIXED_SHARE = 0.1
"""The paper's η: the total mass of the fixed gates, as a share of the trainable gates' mass."""
HISTOGRAMS, BINS = 7, 64


class Graph:
    """The nodes of a circuit, in time order.

    Args:
        circuit: The circuit.
        merge: Whether a node is one of the circuit's `runs`, and not one gate.
        max_nodes: Of a larger graph only a sample of this size is kept, with the whole mass.

    Attributes:
        nodes: What each node does, and where.
        features: For each node, the features that its angles depend on.
        masses: The mass of each node.
        mass: Their sum.
    """

    def __init__(self, circuit: Circuit, merge: bool = False, max_nodes: int | None = None) -> None:
        self.circuit = circuit
        gates = _narrow_gates(circuit)
        groups = runs(gates) if merge else [(gate,) for gate in gates]
        self.nodes = [_placed(group) for group in groups]
        masses = iter(gate_masses(gates))
        self.masses = np.array([sum(islice(masses, len(group))) for group in groups], dtype=float)
        self.mass = float(self.masses.sum())
        if max_nodes and len(groups) > max_nodes:
            kept, self.masses = _sample(self.nodes, self.masses, max_nodes)
            self.nodes, groups = [self.nodes[i] for i in kept], [groups[i] for i in kept]
        self.features = list(map(_features, groups))
        self._wires = [{q for gate in group for q in gate.wires} for group in groups]

    @cached_property
    def key(self) -> bytes:
        """A hash of everything that the transport distance depends on."""
        nodes = [(operation.label, qubits) for operation, qubits in self.nodes]
        text = repr((nodes, [sorted(wires) for wires in self._wires])).encode()
        if any(self.features):
            text += repr(self.features).encode()
        return hashlib.sha256(text + self.masses.tobytes()).digest()[:16]

    @cached_property
    def positions(self) -> Array:
        """For each node, the shortest, longest and mean path from each input and to each output.

        Where there is no path, the longest in the whole graph stands in for it.
        """
        qubits = self.circuit.qubits
        from_inputs = _paths(self._wires, qubits)
        to_outputs = _paths(self._wires[::-1], qubits)[::-1]
        lengths = np.hstack([from_inputs, to_outputs])
        return np.where(np.isfinite(lengths), lengths, max(self._layers, default=0) + 1)

    @cached_property
    def histograms(self) -> Array:
        """Histograms of the mass by operation, qubits and depth, for estimating distances.

        Each histogram hashes another combination of those into `BINS` bins.
        """
        depth = max(self._layers, default=0)
        bins = []
        for (operation, qubits), features, layer in zip(
            self.nodes, self.features, self._layers, strict=True
        ):
            quarter = 4 * (layer - 1) // depth
            kind = _digest(operation.label)
            kind_and_features = hash((kind, *features)) if features else kind
            offset = 31 if operation.trainable else 0
            bins.append(
                (
                    operation.trainable,
                    kind,
                    qubits[0] + 7 * quarter + offset,
                    hash(tuple(sorted(qubits))),
                    hash((kind_and_features, qubits)),
                    hash((kind, qubits, quarter)),
                    layer + 5 * (depth // 2) + offset,
                )
            )
        flat = np.array(bins, dtype=int).reshape(-1, HISTOGRAMS) % BINS
        flat += BINS * np.arange(HISTOGRAMS)
        masses = np.bincount(flat.ravel(), self.masses.repeat(HISTOGRAMS), HISTOGRAMS * BINS)
        return masses.reshape(HISTOGRAMS, BINS)

    @cached_property
    def _layers(self) -> list[int]:
        """For each node, the longest path to it from any input."""
        reached, layers = [0] * self.circuit.width, []
        for wires in self._wires:
            layers.append(1 + max(reached[q] for q in wires))
            for q in wires:
                reached[q] = layers[-1]
        return layers


def runs(gates: Sequence[Gate]) -> list[tuple[Gate, ...]]:
    """`gates` cut into runs of consecutive gates of one branch on the same two qubits.

    A run that has entangled its qubits also ends where its opening gate, with the same angles,
    comes again: there the next copy of a shared motif begins.
    """
    found: list[list[Gate]] = []
    span: set[int] = set()
    entangled = False
    for gate in gates:
        span.update(gate.qubits)
        first = found[-1][0] if found else None
        if (
            first is None
            or len(span) > 2
            or gate.when != first.when
            or (entangled and (gate.name, gate.angles) == (first.name, first.angles))
        ):
            found.append([])
            span, entangled = set(gate.qubits), False
        found[-1].append(gate)
        entangled |= len(gate.qubits) > 1
    return [tuple(run) for run in found]


def gate_masses(gates: Sequence[Gate]) -> list[float]:
    """The mass of each gate. Equal gates that follow each other on the same wires share one."""
    series: list[int] = []  # For each gate, the first gate of its series.
    series_mass: dict[int, int] = {}  # Trainable angles times degrees of freedom.
    last: dict[int, int] = {}  # For each qubit, the latest gate on it.
    trained = [sum(map(is_trained, gate.angles)) for gate in gates]
    for i, gate in enumerate(gates):
        j = last.get(gate.qubits[0], i)
        before, angles = gates[j], trained[i]
        repeats = (
            (before.name, before.qubits, before.when) == (gate.name, gate.qubits, gate.when)
            and trained[j] == angles
            and all(last.get(q) == j for q in gate.qubits)
        )
        series.append(series[j] if repeats else i)
        series_mass[series[i]] = angles * (4 ** len(gate.qubits) - 1)
        for q in gate.qubits:
            last[q] = i
    fixed = sum(mass == 0 for mass in series_mass.values())
    # With nothing to train, the fixed gates are weighed against as many one-qubit rotations.
    each_fixed = FIXED_SHARE * (sum(series_mass.values()) or 3 * fixed) / max(fixed, 1)
    lengths = Counter(series)
    return [(series_mass[first] or each_fixed) / lengths[first] for first in series]


def _features(gates: Sequence[Gate]) -> list[int]:
    angles = [angle for gate in gates for angle in gate.angles if isinstance(angle, FeatureAngle)]
    return sorted({feature for angle in angles for feature in angle.features})


def _narrow_gates(circuit: Circuit) -> list[Gate]:
    """The circuit's gates, with the defined ones that are too wide to compare decomposed."""
    if all(len(gate.qubits) <= JOINT_QUBITS for gate in circuit.gates):
        return list(circuit.gates)
    gates: list[Gate] = []
    built_in = iter(circuit.decomposed().gates)
    for gate in circuit.gates:
        count = len(gate.name.gates) if isinstance(gate.name, GateDefinition) else 1
        parts = list(islice(built_in, count))
        gates += parts if len(gate.qubits) > JOINT_QUBITS else [gate]
    return gates


def _sample(nodes: Sequence[Placed], masses: Array, count: int) -> tuple[list[int], Array]:
    """The indices of `count` sampled nodes, and masses for them that sum to the total.

    This is priority sampling. A node's random number is a hash of its operation and qubits, so
    similar circuits keep similar samples.
    """
    seen: Counter[str] = Counter()
    hashes = []
    for operation, qubits in nodes:
        node = f"{_digest(operation.label)}{qubits}"
        seen[node] += 1
        digest = hashlib.blake2s(f"{node}{seen[node]}".encode(), digest_size=4).digest()
        hashes.append(1 + int.from_bytes(digest))
    priorities = masses / np.array(hashes) * 2**32
    order = np.argsort(-priorities, kind="stable")
    kept = np.sort(order[:count])
    shares = np.maximum(masses[kept], priorities[order[count]])
    return kept.tolist(), shares * masses.sum() / shares.sum()


def _paths(wires: Sequence[set[int]], qubits: int) -> Array:
    """The shortest, longest and mean path to each node from the start of each of `qubits`.

    Paths are counted by their logarithm, since the count doubles with every layer.
    """
    shortest, longest, mean, log_count = range(4)
    step = np.array([[1.0], [1.0], [1.0], [0.0]])
    nowhere = np.array([np.inf, -np.inf, 0, -np.inf]).repeat(qubits).reshape(4, qubits)
    table = np.tile(nowhere, (qubits + len(wires), 1, 1))
    table[range(qubits), :, range(qubits)] = 0
    last = {q: q for q in range(qubits)}
    with np.errstate(invalid="ignore"):
        for node, on in enumerate(wires, qubits):
            parents = sorted({last[q] for q in on if q in last})
            here = table[node]
            if parents:
                here[:] = table[parents[0]]
            for parent in parents[1:]:
                other = table[parent]
                total = np.logaddexp(here[log_count], other[log_count])
                share = np.fmax(np.exp(other[log_count] - total), 0)
                here[shortest] = np.minimum(here[shortest], other[shortest])
                here[longest] = np.maximum(here[longest], other[longest])
                here[mean] += share * (other[mean] - here[mean])
                here[log_count] = total
            here += step
            last.update(dict.fromkeys(on, node))
    reachable = np.isfinite(table[qubits:, [log_count]])
    lengths = np.where(reachable, table[qubits:, :log_count], np.inf)
    return lengths.reshape(len(wires), 3 * qubits)


@lru_cache(maxsize=2**13)
def _placed(run: tuple[Gate, ...]) -> Placed:
    return placed(run)


@lru_cache(maxsize=2**12)
def _digest(label: str) -> int:
    """A hash of `label` that, unlike Python's, is the same in every process."""
    return zlib.crc32(label.encode())
