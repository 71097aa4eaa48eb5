"""The kernels that Python calls: a whole loss, or a whole run of Adam, in one call."""

import math
from typing import NamedTuple

from qas_bench.engines.jit import inlined, inner, kernel
from qas_bench.engines.native.feature_angles import RowWork
from qas_bench.engines.native.lanes import (
    collect,
    copy,
    gather,
    lanes_to_rows,
    rows_to_lanes,
    spread,
)
from qas_bench.engines.native.matrices import build_matrices, collect_gradient
from qas_bench.engines.native.operator_tables import OverlapRows, PauliBands
from qas_bench.engines.native.operators import (
    add_up_outcomes,
    apply_overlap,
    apply_pauli_sum,
    scale_bras,
    weigh_outcomes,
)
from qas_bench.engines.native.packs import get, lane_sum, load, put
from qas_bench.engines.native.rotations import add_slopes, collect_slopes, load_angles
from qas_bench.engines.native.sweeps import backward, forward
from qas_bench.engines.native.tables import Plan, Work
from qas_bench.learning.loss import BETA1, BETA2, EPSILON
from qas_bench.learning.objectives import LOG_FLOOR
from qas_bench.types import Array

VALUE, GRADIENT, ADAM, AMSGRAD = range(4)
"""How far a kernel goes after the loss."""
CROSS_ENTROPY, SQUARED, ABSOLUTE, OUTPUTS, SLOPES = range(5)


class Step(NamedTuple):
    """What to compute at `angles`. Adam changes them and `moments` in place."""

    goal: int
    angles: Array
    gradient: Array
    moments: Array
    done: int
    rate: float


class Labelled(NamedTuple):
    """Input states with a target distribution each. No `states` at all stand for |0...0>.

    A loss that is computed in Python takes two calls. With OUTPUTS, `targets` gets the batch's
    outputs, and `kept` its final states if it has any room. With SLOPES, `targets` holds the
    loss's derivative by each output, and the sweep back starts from `kept`. The outputs are the
    probabilities of the `patterns` or, if there are none, the expectation of `pauli_sum`.
    """

    states: Array
    targets: Array
    weights: Array
    loss: int
    kept: Array
    patterns: Array
    pauli_sum: PauliBands


class Operator(NamedTuple):
    """One input `state`, and minus its `overlap` if that has any rows, or else a Pauli sum."""

    state: Array
    pauli_sum: PauliBands
    overlap: OverlapRows


@kernel
def classify(
    plan: Plan, work: Work, by_row: RowWork, data: Labelled, batches: Array, step: Step
) -> float:
    """Do `step` on each row of `batches` in turn, and return the last loss."""
    kets, lanes, loss = work.kets, work.kets.shape[-1], 0.0
    saves = _saves(work, step) and not len(data.kept)
    for number, rows in enumerate(batches):
        build_matrices(plan, work, step.angles)
        loss = 0.0
        for start in range(0, len(rows), lanes):
            group, kept = rows[start : start + lanes], data.kept[start // lanes * len(kets) :]
            if len(by_row.terms):
                load_angles(by_row, group, step.angles)
            if data.loss == SLOPES and len(kept):
                copy(kept, kets)
            else:
                gather(kets, data.states, group, plan.ancillas)
                forward(plan, work, by_row.angles, saves)
            if not len(data.patterns):
                apply_pauli_sum(work, data.pauli_sum)
            elif data.loss != SLOPES:
                add_up_outcomes(work, data.patterns)
            if data.loss == OUTPUTS:
                lanes_to_rows(work.spare, data.targets[start : start + lanes])
                copy(kets, kept)
            elif data.loss == SLOPES:
                rows_to_lanes(data.targets[start : start + lanes], work.spare)
            else:
                loss += _compare(work.spare, data, group, 1 / len(rows))
            if step.goal == VALUE:
                continue
            if len(data.patterns):
                weigh_outcomes(work, data.patterns)
            else:
                scale_bras(work)
            backward(plan, work, by_row.angles, saves)
            add_slopes(by_row)
        _finish(plan, work, by_row, step, number)
    return loss


@kernel
def expect(
    plan: Plan, work: Work, by_row: RowWork, operator: Operator, count: int, step: Step
) -> float:
    """Do `step` on the expectation of `operator` `count` times, and return the last one."""
    value, saves = 0.0, _saves(work, step)
    for number in range(count):
        build_matrices(plan, work, step.angles)
        spread(work.kets, operator.state, plan.ancillas)
        forward(plan, work, by_row.angles, saves)
        if len(operator.overlap.starts):
            value = apply_overlap(work, operator.overlap)
        else:
            apply_pauli_sum(work, operator.pauli_sum)
            value = lane_sum(load(work.spare, 0)).real
        if step.goal != VALUE:
            backward(plan, work, by_row.angles, saves)
        _finish(plan, work, by_row, step, number)
    return value


@kernel
def transform(
    plan: Plan,
    work: Work,
    by_row: RowWork,
    states: Array,
    rows: Array,
    ends: Array,
    alone: bool,
    step: Step,
) -> None:
    """Evolve `states` into `ends` or, for a GRADIENT, pull the costates in `ends` back.

    `rows` counts from 0. With `alone`, each state is spread over the lanes in its turn.
    """
    build_matrices(plan, work, step.angles)
    lanes, saves = 1 if alone else work.kets.shape[-1], _saves(work, step)
    for start in range(0, len(rows), lanes):
        group = rows[start : start + lanes]
        if len(by_row.terms):
            load_angles(by_row, group, step.angles)
        if alone:
            spread(work.kets, states[start], plan.ancillas)
        else:
            gather(work.kets, states, group, plan.ancillas)
        forward(plan, work, by_row.angles, saves)
        if step.goal == GRADIENT:
            if alone:
                spread(work.bras, ends[start], 0)
            else:
                gather(work.bras, ends, group, 0)
            backward(plan, work, by_row.angles, saves)
            add_slopes(by_row)
        elif alone:
            collect(work.kets, ends[start])
        else:
            for lane in range(len(group)):
                for index in range(len(work.kets)):
                    ends[start + lane, index] = get(work.kets, index, lane)
    _finish(plan, work, by_row, step, 0)


@inlined
def _saves(work: Work, step: Step) -> bool:
    return len(work.saved) > 0 and step.goal != VALUE


@inner
def _compare(chances: Array, data: Labelled, rows: Array, share: float) -> float:
    """The loss of the lanes. Replaces each of their `chances` with the derivative by it."""
    loss = 0.0
    for outcome in range(len(data.patterns)):
        for lane, row in enumerate(rows):
            probability = get(chances, outcome, lane).real
            term, slope = _loss_term(data.loss, probability, data.targets[row, outcome])
            loss += share * data.weights[row] * term
            put(chances, outcome, lane, share * data.weights[row] * slope)
    return loss


@inlined
def _loss_term(loss: int, probability: float, target: float) -> tuple[float, float]:
    gap = probability - target
    if loss == SQUARED:
        return gap * gap / 2, gap
    if loss == ABSOLUTE:
        return abs(gap) / 2, ((gap > 0) - (gap < 0)) / 2
    if target == 0:
        return 0.0, 0.0
    return -target * math.log(probability + LOG_FLOOR), -target / (probability + LOG_FLOOR)


@inlined
def _finish(plan: Plan, work: Work, by_row: RowWork, step: Step, number: int) -> None:
    if step.goal >= GRADIENT:
        collect_gradient(plan, work, step.angles, step.gradient)
        collect_slopes(by_row, step.gradient)
    if step.goal >= ADAM:
        _adam(step, float(step.done + number + 1))


@inner
def _adam(step: Step, time: float) -> None:
    """The update of `LossFunction.adam`."""
    mean, square, peak = step.moments[0], step.moments[1], step.moments[2]
    rate, correction = step.rate / (1 - BETA1**time), 1 / (1 - BETA2**time)
    for slot, slope in enumerate(step.gradient):
        mean[slot] += (1 - BETA1) * (slope - mean[slot])
        square[slot] += (1 - BETA2) * (slope * slope - square[slot])
        peak[slot] = max(peak[slot], square[slot]) if step.goal == AMSGRAD else square[slot]
        step.angles[slot] -= rate * mean[slot] / (math.sqrt(peak[slot] * correction) + EPSILON)
