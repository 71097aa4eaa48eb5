"""A circuit as a torch module. Every tensor is made on the device that its angles are on."""

import cmath

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import GENERAL
from qas_bench.circuits.operations import Condition, FeatureAngle, Gate, Slot
from qas_bench.errors import InputError, missing_extra
from qas_bench.types import Array

try:
    import torch
    import torchquantum as tq
except (ImportError, RuntimeError) as error:  # A torchvision that does not fit torch is the latter.
    raise missing_extra("TorchQuantum", "torchquantum", error) from None

_RENAMED = {"h": "hadamard"}


class CircuitModule(torch.nn.Module):  # type: ignore[misc]
    """Maps rows of amplitudes, or of features, to the distribution of the readout qubits.

    A circuit with `FeatureAngle`s is called as `module(features=rows)`, and starts from |0...0>
    unless it is given `states` too. Gradients flow to the features as well as to the angles.

    Attributes:
        angles: The only parameter, with an entry for each of the circuit's slots.
    """

    def __init__(self, circuit: Circuit, angles: torch.Tensor) -> None:
        super().__init__()
        self.circuit = circuit = circuit.decomposed()
        self.angles = torch.nn.Parameter(angles)
        # A fixed number is a multiple of one more slot, which holds 1.
        terms = [term for gate in circuit.gates for term in _terms(gate)]
        slots = [t if isinstance(t, Slot) else Slot(circuit.parameters, t) for t in terms]
        self._numbers = np.array([slot.number for slot in slots], dtype=np.int64)
        self._scales = np.array([slot.scale for slot in slots])
        self._counts = [len(_terms(gate)) for gate in circuit.gates]

    def forward(
        self, states: torch.Tensor | None = None, features: torch.Tensor | None = None
    ) -> torch.Tensor:
        """A row of probabilities for each input; the first readout qubit is the highest bit."""
        final, read = self.evolve(states, features), self.circuit.readout
        probabilities = (final.real**2 + final.imag**2).reshape(-1, *[2] * self.circuit.width)
        front = probabilities.movedim([1 + q for q in read], list(range(1, 1 + len(read))))
        return front.reshape(len(final), 2 ** len(read), -1).sum(dim=2)

    def evolve(
        self, states: torch.Tensor | None = None, features: torch.Tensor | None = None
    ) -> torch.Tensor:
        """The states after the circuit, with its ancillas and its measurements deferred."""
        circuit, angles = self.circuit, self.angles
        states, features = self._checked(states, features)
        machine = tq.QuantumDevice(circuit.width, device=angles.device)
        machine.set_states(torch.nn.functional.pad(states[..., None], (0, 2**circuit.ancillas - 1)))
        extended = torch.cat([angles, angles.new_ones(1)])
        numbers = torch.as_tensor(self._numbers, device=angles.device)
        values = extended[numbers] * angles.new_tensor(self._scales)
        for gate, own in zip(circuit.gates, values.split(self._counts), strict=True):
            before = machine.states
            _apply(machine, gate, own, features)
            if gate.when:
                mask = torch.as_tensor(_mask(gate.when, circuit.width), device=angles.device)
                machine.states = torch.where(mask, machine.states, before)
        return machine.get_states_1d() * cmath.exp(1j * (circuit.global_phase or 0))

    def _checked(
        self, states: torch.Tensor | None, features: torch.Tensor | None
    ) -> tuple[torch.Tensor, torch.Tensor]:
        """Validate the states and the features, and return them on the device of the angles."""
        size, needed, angles = 2**self.circuit.qubits, self.circuit.features, self.angles
        if states is None:
            if features is None:
                raise InputError("expected rows of amplitudes, or features=")
            states = angles.new_zeros(len(features), size)
            states[:, 0] = 1
        if features is None:
            features = angles.new_zeros(len(states), 0)
        states = torch.as_tensor(states, device=angles.device).to(torch.complex64)
        features = torch.as_tensor(features, device=angles.device).to(angles.dtype)
        if features.ndim != 2 or len(features) != len(states) or features.shape[1] < needed:
            raise InputError(
                f"expected features= with {len(states)} rows of {needed} numbers, "
                f"not shape {tuple(features.shape)}"
            )
        if states.ndim != 2 or states.shape[1] != size:
            raise InputError(f"expected rows of {size} amplitudes, not shape {tuple(states.shape)}")
        return states, features

    def extra_repr(self) -> str:
        circuit = self.circuit
        return f"qubits={circuit.qubits}, gates={len(circuit.gates)}, readout={circuit.readout}"


def to_module(circuit: Circuit, angles: Array) -> CircuitModule:
    """`circuit` as a module on torch's default device, starting from `angles`."""
    return CircuitModule(circuit, torch.tensor(angles, dtype=torch.float32))


def _terms(gate: Gate) -> tuple[Slot | float, ...]:
    """The gate's angles, or the weights and then the bias of its `FeatureAngle`."""
    if gate.angles and isinstance(angle := gate.angles[0], FeatureAngle):
        return (*angle.weights, angle.bias)
    return tuple(angle for angle in gate.angles if not isinstance(angle, FeatureAngle))


def _apply(
    machine: tq.QuantumDevice, gate: Gate, values: torch.Tensor, features: torch.Tensor
) -> None:
    wires = list(gate.qubits)
    if gate.angles and isinstance(angle := gate.angles[0], FeatureAngle):
        values = (features[:, list(angle.features)] @ values[:-1] + values[-1])[:, None]
    if gate.name in GENERAL:
        generators = torch.as_tensor(gate.generators(), device=values.device)
        exponent = -1j * torch.tensordot(values.to(generators.dtype), generators, dims=1)
        tq.functional.qubitunitaryfast(machine, wires, params=torch.linalg.matrix_exp(exponent))
    else:
        function = getattr(tq.functional, _RENAMED.get(gate.name, gate.name))
        function(machine, wires, params=values if gate.angles else None)


def _mask(condition: Condition, width: int) -> Array:
    """Where `condition` holds, with an axis for each qubit and length 1 on those it ignores."""
    asked = len(condition.qubits)
    holds = np.isin(np.arange(2**asked), condition.outcomes)
    padded = holds.reshape([2] * asked + [1] * (width - asked))
    return np.ascontiguousarray(np.moveaxis(padded, range(asked), condition.qubits))
