"""The space and the strategy of `evaluate`, which is a search over a single circuit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.reading import on_qubits
from qas_bench.errors import InputError
from qas_bench.plugins.choices import Choose
from qas_bench.plugins.history import History
from qas_bench.plugins.space import Space
from qas_bench.plugins.strategy import Strategy
from qas_bench.types import Array, Json

NAME = "fixed"


class FixedCircuit(Space):
    """One given circuit."""

    name = NAME
    single_circuit = True

    class Options(Space.Options):
        circuit: dict[str, Json]
        """The circuit, as `Circuit.to_json` gives it."""
        angles: tuple[str, ...] = ()
        """The name of each slot in the circuit's source."""
        factors: tuple[tuple[int, ...], ...] = ()
        """If the source multiplies its data inputs, those whose product each feature is."""
        used: tuple[int, ...] = ()
        """The qubits that the source uses. They become the task's, if there are as many."""
        is_physical: bool = False
        """Whether the source's qubits are those of a device."""
        measured: tuple[int, ...] = ()
        """The qubits that the source measures, if they chose the readout."""
        notes: tuple[str, ...] = ()
        """What the user should know about how the source was read."""

    options: Options

    def setup(self) -> None:
        circuit, used = Circuit.from_json(self.options.circuit), self.options.used
        self.notes: list[str] = [*self.options.notes, *self._readout_notes(circuit)]
        fits = len(used) - circuit.ancillas == self.qubits
        needed = self.options.is_physical or circuit.qubits != self.qubits
        if fits and needed and used != tuple(range(circuit.width)):
            circuit = on_qubits(circuit, used)
            self.notes.append(
                f"the circuit's qubits {_listed(used)} are the task's qubits 0 to {len(used) - 1}"
            )
        if circuit.qubits != self.qubits:
            raise InputError(self._mismatch(circuit))
        if circuit.features > self.features:
            raise InputError(
                f"the circuit reads {circuit.features} features and the task has {self.features}; "
                "features= names the inputs that are data"
            )
        self._circuit = _without_initial_state(self.initial_state, circuit)

    def named_angles(self, angles: Array) -> dict[str, Json]:
        """The trained value of each named input; a list if the task has several objectives."""
        columns = angles.T.tolist()
        if len(columns) != len(self.options.angles):  # Pruning has removed some.
            return {}
        pairs = zip(self.options.angles, columns, strict=True)
        return {name: values[0] if len(values) == 1 else values for name, values in pairs}

    def sample(self, choose: Choose) -> Json:
        return self._circuit.hash

    def build(self, genotype: Json) -> Circuit:
        return self._circuit

    def describe(self, genotype: Json) -> str:
        return str(self._circuit)

    def _readout_notes(self, circuit: Circuit) -> list[str]:
        measured = self.options.measured
        if not measured or self.reads >= self.qubits:
            return []
        noun = "qubits" if len(measured) > 1 else "qubit"
        note = f"the circuit measures {noun} {_listed(measured)}"
        read = circuit.reads(min(self.reads, circuit.width))
        which = "that" if read == measured[:1] else _listed(read)
        return [f"{note}, and the task reads {which}; readout= changes that"]

    def _mismatch(self, circuit: Circuit) -> str:
        used = self.options.used
        message = f"the circuit has {circuit.qubits} qubits and the task {self.qubits}"
        idle = sorted(set(range(circuit.width)) - set(used)) if used else []
        if idle and idle[0] < self.qubits < circuit.width:
            message += f"; it uses qubits {_listed(used)}, and the others are idle"
            surplus = len(used) - self.qubits
        else:
            surplus = circuit.width - self.qubits
        if surplus > 0:
            message += f"; if its last qubits are ancillas, say ancillas={surplus}"
        return message


class NoSearch(Strategy):
    """Proposes the only genotype there is."""

    name = NAME

    def propose(self, history: History, n: int, rng: np.random.Generator) -> Sequence[Json]:
        return [self.space.draw(rng)]


def _listed(qubits: Sequence[int]) -> str:
    return ", ".join(map(str, qubits))


def _without_initial_state(initial_state: Circuit | None, circuit: Circuit) -> Circuit:
    """`circuit` less the gates of the task's initial state, if it begins with them."""
    rest = list(circuit.gates)
    for gate in initial_state.gates if initial_state else ():
        if next((g for g in rest if set(g.wires) & set(gate.qubits)), None) != gate:
            return circuit
        rest.remove(gate)
    return replace(circuit, gates=tuple(rest))
