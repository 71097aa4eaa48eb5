"""A circuit on torch: TorchQuantum evolves the states, and autograd differentiates them."""

import numpy as np
import torch

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.torch_module import CircuitModule
from qas_bench.engines.state_vector import Batch, Program, ProgramLoss
from qas_bench.types import Array

GRAPH_BYTES = 512 << 20
"""Autograd keeps a state for every gate, so rows are differentiated in chunks of this size."""


class TorchProgram(Program):
    """A circuit on one torch device."""

    def __init__(self, circuit: Circuit, device: str) -> None:
        super().__init__(circuit, double=False)
        graph_bytes_per_row = 8 * (1 + len(circuit.gates)) * 2**circuit.width
        self.rows_per_graph = max(1, GRAPH_BYTES // graph_bytes_per_row)
        self._module = CircuitModule(circuit, torch.zeros(circuit.parameters, device=device))

    def evolve(self, angles: Array, batch: Batch) -> Array:
        with torch.no_grad():
            return _normalised(self.forward(angles, batch))

    def pullback(self, angles: Array, batch: Batch, costates: Array) -> Array:
        gradient = np.zeros(len(angles))
        for start in range(0, len(costates), self.rows_per_graph):
            part = slice(start, start + self.rows_per_graph)
            final = self.forward(angles, Batch(batch.states[part], batch.features[part]))
            gradient += self.backward(final, costates[part])
        return gradient

    def forward(self, angles: Array, batch: Batch) -> torch.Tensor:
        """The final states, still on the device."""
        parameter = self._module.angles
        parameter.data = parameter.new_tensor(np.array(angles))
        return self._module.evolve(*(torch.tensor(part, device=parameter.device) for part in batch))

    def backward(self, final: torch.Tensor, costates: Array) -> Array:
        """`pullback` for states that `forward` has just given."""
        if not self.circuit.parameters:
            return np.zeros(0)
        (gradient,) = torch.autograd.grad(final, self._module.angles, final.new_tensor(costates))
        return np.asarray(2 * gradient.cpu().numpy(), dtype=float)


class TorchLoss(ProgramLoss):
    """A loss that shares one forward pass with its gradient, if the batch fits in one graph."""

    program: TorchProgram

    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]:
        program, measurement = self.program, self.objective.measurement
        if len(rows) > program.rows_per_graph:
            return super()._value_and_gradient(angles, rows)
        inputs = self.objective.inputs
        states = np.concatenate([batch.states for _, batch in program.chunks(inputs, rows)])
        traced = program.forward(angles, Batch(states, inputs.features[rows]))
        final = _normalised(traced)
        value, weights = self.objective.loss(measurement.outputs(program.circuit, final), rows)
        costates = measurement.costates(program.circuit, final, weights)
        return value, program.backward(traced, costates)


def _normalised(final: torch.Tensor) -> Array:
    """The states with norm 1. Rounding errors could take an energy below the ground state's."""
    states = final.detach().cpu().numpy().astype(complex)
    return np.asarray(states / np.linalg.norm(states, axis=1, keepdims=True))
