"""The space and the strategy of `evaluate`, which is a search over a single circuit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.reading import on_qubits
from qas_bench.errors import InputError
from qas_bench.plugins.choices import Choose
from qas_bench.plugins.history import History
from qas_bench.plugins.space import Space
from qas_bench.plugins.strategy import Strategy
from qas_bench.types import Json

NAME = "fixed"
_ANGLES_SHOWN = 16


class FixedCircuit(Space):
    """One given circuit."""

    name = NAME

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
        self.notes = list(self.options.notes)
        self._note_readout(circuit)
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
        self._circuit = _after(self.initial_state, circuit)

    def named_angles(self, angles: Sequence[Sequence[float]]) -> dict[str, Json]:
        """The trained value of each named input; a list if the task has several objectives."""
        columns = np.asarray(angles).T.tolist()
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

    def _note_readout(self, circuit: Circuit) -> None:
        measured = self.options.measured
        if not measured or self.reads >= self.qubits:
            return
        note = f"the circuit measures qubit{'s' * (len(measured) > 1)} {_listed(measured)}"
        read = circuit.reads(min(self.reads, circuit.width))
        which = "that" if read == measured[:1] else _listed(read)
        self.notes.append(f"{note}, and the task reads {which}; readout= changes that")

    def _mismatch(self, circuit: Circuit) -> str:
        used = self.options.used
        message = f"the circuit has {circuit.qubits} qubits and the task {self.qubits}"
        idle = sorted(set(range(circuit.width)) - set(used)) if used else []
        if idle and idle[0] < self.qubits < circuit.width:
            message += f"; it uses qubits {_listed(used)}, and the others are idle"
            surplus = len(used) - self.qubits
        else:
            surplus = circuit.width - self.qubits
        return message + f"; if its last qubits are ancillas, say ancillas={surplus}" * (
            surplus > 0
        )


class NoSearch(Strategy):
    """Proposes the only genotype there is."""

    name = NAME

    def propose(self, history: History, n: int, rng: np.random.Generator) -> Sequence[Json]:
        return [self.space.draw(rng)]


def notes_of(space: Space) -> Sequence[str]:
    """What the user should know about how `evaluate` read its circuit; nothing for a search."""
    return space.notes if isinstance(space, FixedCircuit) else ()


def describe_angles(angles: Mapping[str, Json]) -> str:
    """The first trained inputs by name, each with its slot and its value on the first objective."""
    shown = [
        f"θ{slot}: {name} = {np.ravel(value)[0]:.6g}"
        for slot, (name, value) in enumerate(list(angles.items())[:_ANGLES_SHOWN])
    ]
    return ", ".join(shown) + ", … (all are in result.json)" * (len(angles) > _ANGLES_SHOWN)


def _listed(qubits: Sequence[int]) -> str:
    return ", ".join(map(str, qubits))


def _after(initial_state: Circuit | None, circuit: Circuit) -> Circuit:
    """`circuit` less the gates of the task's initial state, if it begins with them."""
    rest = list(circuit.gates)
    for gate in initial_state.gates if initial_state else ():
        if next((g for g in rest if set(g.wires) & set(gate.qubits)), None) != gate:
            return circuit
        rest.remove(gate)
    return replace(circuit, gates=tuple(rest))


BY_KIND = {"space": FixedCircuit, "strategy": NoSearch}
