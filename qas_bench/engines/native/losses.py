"""Losses on the native kernels. A built-in objective runs its Adam steps in one call."""

import math
from abc import abstractmethod

import numpy as np

from qas_bench.engines.native import descent
from qas_bench.engines.native.descent import Request
from qas_bench.engines.native.packs import empty_packs
from qas_bench.engines.native.program import NativeProgram, checked_rows
from qas_bench.learning.inputs import TABLE_BYTES, rows_per_chunk
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.objectives import LOSSES, Classification, Infidelity, Objective
from qas_bench.types import Array

_MAX_WORK_PER_CALL = 1 << 26
"""Amplitudes times blocks in one kernel call: about 0.1 s, after which Python can handle Ctrl-C."""


class KernelLoss(LossFunction):
    """A loss that one kernel both evaluates and minimises."""

    def __init__(self, program: NativeProgram, objective: Objective) -> None:
        super().__init__(objective)
        self.program = program

    @abstractmethod
    def _run(self, batches: Array, request: Request) -> float:
        """Carry out `request` on each row of `batches`, and return the last loss."""

    def _value(self, angles: Array, rows: Array) -> float:
        return self._run(np.asarray(rows)[np.newaxis], self.program.request(descent.VALUE, angles))

    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]:
        request = self.program.request(descent.GRADIENT, angles)
        return self._run(np.asarray(rows)[np.newaxis], request), request.gradient

    def adam(
        self, angles: Array, moments: Array, done: int, batches: Array, rate: float, amsgrad: bool
    ) -> None:
        program, mode = self.program, descent.AMSGRAD if amsgrad else descent.ADAM
        gradient = program.request(mode, angles).gradient
        work_per_step = batches.shape[1] * (1 + len(program.plan.blocks)) * 2**program.circuit.width
        count = max(1, _MAX_WORK_PER_CALL // work_per_step)
        for start in range(0, len(batches), count):
            part = batches[start : start + count]
            self._run(part, Request(mode, angles, gradient, moments, done + start, float(rate)))
            self.count_gradients(part.size)


class ClassificationLoss(KernelLoss):
    """A `Classification` loss, on batches of states with one state to a lane."""

    objective: Classification

    def __init__(self, program: NativeProgram, objective: Classification) -> None:
        super().__init__(program, objective)
        self._table = program.table(objective.inputs)
        self._by_row = program.by_row(objective.inputs.features)

    def adam(
        self, angles: Array, moments: Array, done: int, batches: Array, rate: float, amsgrad: bool
    ) -> None:
        if self._table is not None or batches.shape[1] <= self._rows_at_once():
            super().adam(angles, moments, done, batches, rate, amsgrad)
        else:  # A batch takes several kernel calls, so the update is made in Python.
            LossFunction.adam(self, angles, moments, done, batches, rate, amsgrad)

    def _run(self, batches: Array, request: Request) -> float:
        objective = self.objective
        if self._table is not None:
            checked = checked_rows(batches, len(objective.inputs))
            return self._run_kernel(self._table, slice(None), checked, request)
        # The data is too large to keep as states, so they are prepared as they are needed.
        size, loss, gradient = self._rows_at_once(), 0.0, np.zeros(len(request.angles))
        for number, rows in enumerate(batches):
            for start in range(0, len(rows), size):
                part = rows[start : start + size]
                states = objective.inputs.states(part, self.program.dtype)
                now = request._replace(done=request.done + number)
                value = self._run_kernel(states, part, np.arange(len(part))[np.newaxis], now)
                loss += value * len(part) / len(rows)
                if request.mode == descent.GRADIENT:
                    gradient += request.gradient * len(part) / len(rows)
        request.gradient[:] = gradient
        return loss

    def _rows_at_once(self) -> int:
        return max(8, rows_per_chunk(self.objective.inputs.qubits))

    def _run_kernel(
        self, states: Array, rows: Array | slice, batches: Array, request: Request
    ) -> float:
        objective, program = self.objective, self.program
        targets, weights = objective.targets[rows], objective.weights[rows]
        loss, by_row = LOSSES.index(objective.kind), self._by_row
        if len(by_row.table):
            by_row = by_row._replace(table=by_row.table[rows])
        data = program.dataset(states, targets, loss, weights)
        return descent.run_batches(program.plan, program.work, by_row, data, batches, request)


class OutputLoss(LossFunction):
    """Any objective on probabilities or a Pauli sum. Its loss runs between two kernel calls."""

    def __init__(self, program: NativeProgram, objective: Objective, table: Array) -> None:
        super().__init__(objective)
        self.program = program
        self._table = table
        self._by_row = program.by_row(objective.inputs.features)
        self._kept = program.work.kets[:0]

    def _value(self, angles: Array, rows: Array) -> float:
        return self._loss(angles, rows, self._kept[:0])[0]

    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]:
        kept, by_output = self._final_states(len(rows)), self.program.empty_outputs(len(rows))
        value, by_output[:] = self._loss(angles, rows, kept)
        request = self.program.request(descent.GRADIENT, angles)
        self._run(descent.BACKPROPAGATE, by_output, kept, rows, request)
        return value, request.gradient

    def _loss(self, angles: Array, rows: Array, kept: Array) -> tuple[float, Array]:
        outputs = self.program.empty_outputs(len(rows))
        self._run(descent.OUTPUTS, outputs, kept, rows, self.program.request(descent.VALUE, angles))
        return self.objective.loss(outputs, rows)

    def _run(
        self, loss_code: int, numbers: Array, kept: Array, rows: Array, request: Request
    ) -> None:
        program, checked = self.program, checked_rows(rows, len(self.objective.inputs))
        data = program.dataset(self._table, numbers, loss_code)._replace(kept=kept)
        descent.run_batches(
            program.plan, program.work, self._by_row, data, checked[np.newaxis], request
        )

    def _final_states(self, rows: int) -> Array:
        """Memory for the final states of `rows` inputs; none if they are too many to keep."""
        kets = self.program.work.kets
        groups = math.ceil(rows / kets.shape[-1])
        if groups * kets.nbytes > TABLE_BYTES:
            return kets[:0]
        if len(self._kept) < groups * len(kets):
            self._kept = empty_packs(groups * len(kets), self.program.double, self.program.real)
        return self._kept


class ExpectationLoss(KernelLoss):
    """An energy or an infidelity of one input state."""

    def __init__(self, program: NativeProgram, objective: Objective) -> None:
        super().__init__(program, objective)
        self._operator = program.operator(objective.inputs)
        self._by_row = program.by_row(objective.inputs.features)
        self._constant = float(isinstance(objective, Infidelity))

    def _run(self, batches: Array, request: Request) -> float:
        plan, work = self.program.plan, self.program.work
        value = descent.run_expectation(
            plan, work, self._by_row, self._operator, len(batches), request
        )
        return self._constant + value


class EnergyFunctionLoss(LossFunction):
    """Any objective on a Pauli sum of one input state: the chain rule around that energy."""

    def __init__(self, program: NativeProgram, objective: Objective) -> None:
        super().__init__(objective)
        self._energy = ExpectationLoss(program, objective)

    def _value(self, angles: Array, rows: Array) -> float:
        energy = self._energy.value(angles, rows)
        return self.objective.loss(np.full((len(rows), 1), energy), rows)[0]

    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]:
        energy, gradient = self._energy.value_and_gradient(angles, rows)
        value, by_output = self.objective.loss(np.full((len(rows), 1), energy), rows)
        return value, np.sum(by_output) * gradient
