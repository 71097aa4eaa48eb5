"""The kernels that Python calls: a whole loss, or a whole run of Adam, in one call."""

import math
from typing import NamedTuple

from qas_bench.engines.jit import inlined, inner, kernel
from qas_bench.engines.native.feature_angles import FeatureWorkspace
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
from qas_bench.engines.native.rotations import (
    add_term_gradients,
    collect_term_gradients,
    load_angles,
)
from qas_bench.engines.native.sweeps import backward, forward
from qas_bench.engines.native.tables import Plan, Workspace
from qas_bench.learning.adam import BETA1, BETA2, EPSILON
from qas_bench.learning.objectives import LOG_FLOOR
from qas_bench.types import Array

VALUE, GRADIENT, ADAM, AMSGRAD = range(4)
"""The modes of a `Request`: the loss alone, its gradient too, or an optimiser's step as well."""
CROSS_ENTROPY, SQUARED, ABSOLUTE, OUTPUTS, BACKPROPAGATE = range(5)
"""The losses of a `Dataset`. The first three are in the order of `LOSSES`."""


class Request(NamedTuple):
    """What a kernel is to compute at `angles`. Adam changes them and `moments` in place."""

    mode: int
    angles: Array
    gradient: Array
    moments: Array
    done: int
    rate: float


class Dataset(NamedTuple):
    """Input states, each with a target distribution.

    A loss that is computed in Python takes two calls. With OUTPUTS, `targets` gets the batch's
    outputs, and `kept` its final states if it has any room. With BACKPROPAGATE, `targets` holds
    the loss's derivative by each output, and the backward sweep starts from `kept`.

    Attributes:
        states: A row of amplitudes for each input. Without rows, every input is |0...0>.
        patterns: The index bits of each outcome, if the outputs are probabilities.
        pauli_sum: What is measured if there are no `patterns`.
    """

    states: Array
    targets: Array
    weights: Array
    loss: int
    kept: Array
    patterns: Array
    pauli_sum: PauliBands


class Operator(NamedTuple):
    """One input `state`, and what is measured: minus `overlap` if it has rows, else `pauli_sum`."""

    state: Array
    pauli_sum: PauliBands
    overlap: OverlapRows


@kernel
def run_batches(
    plan: Plan,
    work: Workspace,
    by_row: FeatureWorkspace,
    data: Dataset,
    batches: Array,
    request: Request,
) -> float:
    """Carry out `request` on each row of `batches` in turn, and return the last loss."""
    kets, lanes, loss = work.kets, work.kets.shape[-1], 0.0
    saves = _saves(work, request) and not len(data.kept)
    for number, rows in enumerate(batches):
        build_matrices(plan, work, request.angles)
        loss = 0.0
        for start in range(0, len(rows), lanes):
            group = rows[start : start + lanes]
            kept = data.kept[start // lanes * len(kets) :]
            if len(by_row.terms):
                load_angles(by_row, group, request.angles)
            if data.loss == BACKPROPAGATE and len(kept):
                copy(kept, kets)
            else:
                gather(kets, data.states, group, plan.ancillas)
                forward(plan, work, by_row.angles, saves)
            if not len(data.patterns):
                apply_pauli_sum(work, data.pauli_sum)
            elif data.loss != BACKPROPAGATE:
                add_up_outcomes(work, data.patterns)
            if data.loss == OUTPUTS:
                lanes_to_rows(work.spare, data.targets[start : start + lanes])
                copy(kets, kept)
            elif data.loss == BACKPROPAGATE:
                rows_to_lanes(data.targets[start : start + lanes], work.spare)
            else:
                loss += _lane_loss(work.spare, data, group, 1 / len(rows))
            if request.mode == VALUE:
                continue
            if len(data.patterns):
                weigh_outcomes(work, data.patterns)
            else:
                scale_bras(work)
            backward(plan, work, by_row.angles, saves)
            add_term_gradients(by_row)
        _finish(plan, work, by_row, request, number)
    return loss


@kernel
def run_expectation(
    plan: Plan,
    work: Workspace,
    by_row: FeatureWorkspace,
    operator: Operator,
    count: int,
    request: Request,
) -> float:
    """Carry out `request` on the expectation of `operator` `count` times. Returns the last."""
    value, saves = 0.0, _saves(work, request)
    for number in range(count):
        build_matrices(plan, work, request.angles)
        spread(work.kets, operator.state, plan.ancillas)
        forward(plan, work, by_row.angles, saves)
        if len(operator.overlap.starts):
            value = apply_overlap(work, operator.overlap)
        else:
            apply_pauli_sum(work, operator.pauli_sum)
            value = lane_sum(load(work.spare, 0)).real
        if request.mode != VALUE:
            backward(plan, work, by_row.angles, saves)
        _finish(plan, work, by_row, request, number)
    return value


@kernel
def transform(
    plan: Plan,
    work: Workspace,
    by_row: FeatureWorkspace,
    states: Array,
    rows: Array,
    ends: Array,
    spread_out: bool,
    request: Request,
) -> None:
    """Evolve `states` into `ends` or, for a GRADIENT, pull the costates in `ends` back.

    `rows` counts from 0. With `spread_out`, each state is spread over all lanes, one after another.
    """
    build_matrices(plan, work, request.angles)
    lanes = 1 if spread_out else work.kets.shape[-1]
    saves = _saves(work, request)
    for start in range(0, len(rows), lanes):
        group = rows[start : start + lanes]
        if len(by_row.terms):
            load_angles(by_row, group, request.angles)
        if spread_out:
            spread(work.kets, states[start], plan.ancillas)
        else:
            gather(work.kets, states, group, plan.ancillas)
        forward(plan, work, by_row.angles, saves)
        if request.mode == GRADIENT:
            if spread_out:
                spread(work.bras, ends[start], 0)
            else:
                gather(work.bras, ends, group, 0)
            backward(plan, work, by_row.angles, saves)
            add_term_gradients(by_row)
        elif spread_out:
            collect(work.kets, ends[start])
        else:
            for lane in range(len(group)):
                for index in range(len(work.kets)):
                    ends[start + lane, index] = get(work.kets, index, lane)
    _finish(plan, work, by_row, request, 0)


@inlined
def _saves(work: Workspace, request: Request) -> bool:
    """Whether the forward sweep saves the kets for a backward one."""
    return len(work.saved) > 0 and request.mode != VALUE


@inner
def _lane_loss(probabilities: Array, data: Dataset, rows: Array, share: float) -> float:
    """The loss of the rows in the lanes. Each probability is replaced with its derivative."""
    loss = 0.0
    for outcome in range(len(data.patterns)):
        for lane, row in enumerate(rows):
            probability = get(probabilities, outcome, lane).real
            term, derivative = _loss_term(data.loss, probability, data.targets[row, outcome])
            loss += share * data.weights[row] * term
            put(probabilities, outcome, lane, share * data.weights[row] * derivative)
    return loss


@inlined
def _loss_term(loss: int, probability: float, target: float) -> tuple[float, float]:
    error = probability - target
    if loss == SQUARED:
        return error * error / 2, error
    if loss == ABSOLUTE:
        return abs(error) / 2, ((error > 0) - (error < 0)) / 2
    if target == 0:
        return 0.0, 0.0
    return -target * math.log(probability + LOG_FLOOR), -target / (probability + LOG_FLOOR)


@inlined
def _finish(
    plan: Plan, work: Workspace, by_row: FeatureWorkspace, request: Request, number: int
) -> None:
    """Collect the gradient of batch `number`, and take Adam's step, if `request` asks for them."""
    if request.mode >= GRADIENT:
        collect_gradient(plan, work, request.angles, request.gradient)
        collect_term_gradients(by_row, request.gradient)
    if request.mode >= ADAM:
        _adam(request, float(request.done + number + 1))


@inner
def _adam(request: Request, time: float) -> None:
    """The update of `adam_step`, to which a test holds it equal.

    It is repeated here because a return to Python for each step would take longer than the step
    of a small circuit does.
    """
    mean, square, peak = request.moments[0], request.moments[1], request.moments[2]
    rate, correction = request.rate / (1 - BETA1**time), 1 / (1 - BETA2**time)
    for slot, derivative in enumerate(request.gradient):
        mean[slot] += (1 - BETA1) * (derivative - mean[slot])
        square[slot] += (1 - BETA2) * (derivative * derivative - square[slot])
        peak[slot] = max(peak[slot], square[slot]) if request.mode == AMSGRAD else square[slot]
        request.angles[slot] -= rate * mean[slot] / (math.sqrt(peak[slot] * correction) + EPSILON)
