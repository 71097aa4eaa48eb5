"""The kernels that Python calls: a whole loss, or a whole run of Adam, in one call."""

import math
from typing import NamedTuple

from qas_bench.engines.jit import inlined, inner, kernel
from qas_bench.engines.native.feature_angles import RowWork
from qas_bench.engines.native.matrices import build_matrices, collect_gradient
from qas_bench.engines.native.packs import (
    following,
    get,
    load,
    madd,
    madd_conjugate,
    put,
    store,
    zero,
)
from qas_bench.engines.native.rotations import add_slopes, collect_slopes, load_angles
from qas_bench.engines.native.sweeps import backward, forward
from qas_bench.engines.native.tables import Plan, Work
from qas_bench.learning.loss import BETA1, BETA2, EPSILON
from qas_bench.learning.objectives import LOG_FLOOR
from qas_bench.types import Array

VALUE, GRADIENT, ADAM, AMSGRAD = range(4)
"""How far a kernel goes after the loss."""
CROSS_ENTROPY, SQUARED, ABSOLUTE, OUTPUTS, SLOPES = range(5)
MATRIX, FACTORED, PAULI_TERMS = range(3)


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
    probabilities, and `kept` its final states if it has any room. With SLOPES, `targets` holds the
    loss's derivative by each probability, and the sweep back starts from `kept`.
    """

    states: Array
    targets: Array
    weights: Array
    patterns: Array
    loss: int
    kept: Array


class Operator(NamedTuple):
    """An operator A on one input `state`, in one of three forms.

    MATRIX: A in compressed rows. FACTORED: B in compressed rows, with A = -B†B. PAULI_TERMS: for
    each term the bits it flips (`starts`), the bits that give it a sign (`columns`) and a factor.
    `ket` and `bra` are room for two plain vectors.
    """

    form: int
    starts: Array
    columns: Array
    values: Array
    state: Array
    ket: Array
    bra: Array


@kernel
def classify(
    plan: Plan, work: Work, by_row: RowWork, data: Labelled, batches: Array, step: Step
) -> float:
    """Do `step` on each row of `batches` in turn, and return the last loss."""
    kets, lanes, loss = work.kets, work.kets.shape[-1], 0.0
    for number, rows in enumerate(batches):
        build_matrices(plan, work, step.angles)
        loss = 0.0
        for start in range(0, len(rows), lanes):
            group, kept = rows[start : start + lanes], data.kept[start // lanes * len(kets) :]
            if len(by_row.terms):
                load_angles(by_row, group, step.angles)
            if data.loss == SLOPES and len(kept):
                _copy(kept, kets, len(kets))
            else:
                _gather(kets, data.states, group, plan.ancillas)
                forward(plan, work, by_row.angles)
            if data.loss == SLOPES:
                _load_slopes(work.spare, data.targets[start : start + lanes])
            else:
                _add_up_outcomes(work, data.patterns)
            if data.loss == OUTPUTS:
                _store_outputs(work.spare, data.targets[start : start + lanes])
                _copy(kets, kept, min(len(kets), len(kept)))
            elif data.loss != SLOPES:
                loss += _compare(work.spare, data, group, 1 / len(rows))
            if step.goal != VALUE:
                _weigh_outcomes(work, data.patterns)
                backward(plan, work, by_row.angles)
                add_slopes(by_row)
        _finish(plan, work, by_row, step, number)
    return loss


@kernel
def expect(
    plan: Plan, work: Work, by_row: RowWork, operator: Operator, count: int, step: Step
) -> float:
    """Do `step` on <ψ|A|ψ> `count` times, and return the last expectation."""
    ket, bra, value = operator.ket, operator.bra, 0.0
    for number in range(count):
        build_matrices(plan, work, step.angles)
        _spread(work.kets, operator.state, plan.ancillas)
        forward(plan, work, by_row.angles)
        _collect(work.kets, ket)
        _operate(operator)
        value = 0.0
        for index in range(len(ket)):
            value += (ket[index].conjugate() * bra[index]).real
        if step.goal != VALUE:
            _spread(work.bras, bra, 0)
            backward(plan, work, by_row.angles)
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
    lanes = 1 if alone else work.kets.shape[-1]
    for start in range(0, len(rows), lanes):
        group = rows[start : start + lanes]
        if len(by_row.terms):
            load_angles(by_row, group, step.angles)
        if alone:
            _spread(work.kets, states[start], plan.ancillas)
        else:
            _gather(work.kets, states, group, plan.ancillas)
        forward(plan, work, by_row.angles)
        if step.goal == GRADIENT:
            if alone:
                _spread(work.bras, ends[start], 0)
            else:
                _gather(work.bras, ends, group, 0)
            backward(plan, work, by_row.angles)
            add_slopes(by_row)
        elif alone:
            _collect(work.kets, ends[start])
        else:
            for lane in range(len(group)):
                for index in range(len(work.kets)):
                    ends[start + lane, index] = get(work.kets, index, lane)
    _finish(plan, work, by_row, step, 0)


@inner
def _gather(packs: Array, states: Array, rows: Array, ancillas: int) -> None:
    """Put each of the `rows` of `states` in a lane. Ancillas and unused lanes are zero."""
    if ancillas or len(rows) < packs.shape[-1] or not len(states):
        for index in range(len(packs)):
            store(packs, index, zero(packs))
    if not len(states):
        for lane in range(len(rows)):
            put(packs, 0, lane, 1.0)
        return
    size = states.shape[1]
    for start in range(0, size, 64):
        for lane in range(len(rows)):
            state = states[rows[lane], start : start + 64]
            for index in range(len(state)):
                put(packs, (start + index) << ancillas, lane, state[index])


@inlined
def _copy(source: Array, target: Array, count: int) -> None:
    for index in range(count):
        store(target, index, load(source, index))


@inner
def _spread(packs: Array, state: Array, ancillas: int) -> None:
    """Lay one state out over as many lanes as the length of `packs` calls for."""
    shift = _lane_bits(packs, len(state) << ancillas)
    for index in range(len(packs)):
        store(packs, index, zero(packs))
    for index in range(len(state)):
        place = index << ancillas
        put(packs, place >> shift, place & ((1 << shift) - 1), state[index])


@inner
def _collect(packs: Array, state: Array) -> None:
    """The inverse of `_spread`."""
    shift = _lane_bits(packs, len(state))
    for index in range(len(state)):
        state[index] = get(packs, index >> shift, index & ((1 << shift) - 1))


@inlined
def _lane_bits(packs: Array, amplitudes: int) -> int:
    bits = 0
    while len(packs) << bits < amplitudes:
        bits += 1
    return bits


@inner
def _add_up_outcomes(work: Work, patterns: Array) -> None:
    """Leave the probability of each outcome in `work.spare`."""
    kets, count = work.kets, len(work.kets) // len(patterns)
    for outcome in range(len(patterns)):
        total, index = zero(kets), 0
        for _ in range(count):
            amplitude = load(kets, index | patterns[outcome])
            total = madd_conjugate(total, amplitude, amplitude)
            index = following(index, patterns[-1])
        store(work.spare, outcome, total)


@inlined
def _store_outputs(chances: Array, outputs: Array) -> None:
    for lane in range(len(outputs)):
        for outcome in range(outputs.shape[1]):
            outputs[lane, outcome] = get(chances, outcome, lane).real


@inlined
def _load_slopes(packs: Array, slopes: Array) -> None:
    for outcome in range(slopes.shape[1]):
        store(packs, outcome, zero(packs))
    for lane in range(len(slopes)):
        for outcome in range(slopes.shape[1]):
            put(packs, outcome, lane, slopes[lane, outcome])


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


@inner
def _weigh_outcomes(work: Work, patterns: Array) -> None:
    """Each bra is its ket, with every outcome's amplitudes scaled by that outcome's derivative."""
    count = len(work.kets) // len(patterns)
    for outcome in range(len(patterns)):
        slope, index = load(work.spare, outcome), 0
        for _ in range(count):
            place = index | patterns[outcome]
            store(work.bras, place, madd(zero(work.kets), slope, load(work.kets, place)))
            index = following(index, patterns[-1])


@inner
def _operate(operator: Operator) -> None:
    """bra = A ket."""
    form, starts, columns, values, _, ket, bra = operator
    for index in range(len(bra)):
        bra[index] = 0
    if form == PAULI_TERMS:
        for term in range(len(values)):
            for index in range(len(bra)):
                parity = index & columns[term]
                for shift in (16, 8, 4, 2, 1):
                    parity ^= parity >> shift
                bra[index] += (1 - 2 * (parity & 1)) * values[term] * ket[index ^ starts[term]]
        return
    for row in range(len(starts) - 1):
        total = 0 * ket[0]
        for place in range(starts[row], starts[row + 1]):
            total += values[place] * ket[columns[place]]
        if form == MATRIX:
            bra[row] = total
        else:
            for place in range(starts[row], starts[row + 1]):
                bra[columns[place]] -= values[place].conjugate() * total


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
