"""The kernels that Python calls: the common and the varying products, forwards and backwards."""

from qas_bench.engines.jit import inlined, inner, kernel
from qas_bench.engines.native.matrices import build_matrices, collect_gradient
from qas_bench.engines.native.packs import get, put
from qas_bench.engines.native.tables import Plan, Record, Workspace
from qas_bench.engines.tensor.products import (
    Product,
    add_common,
    add_over_rows,
    join_varying,
    scale_varying,
)
from qas_bench.engines.tensor.tables import ROW_PACKS, Contraction, Memory
from qas_bench.engines.tensor.transfers import build_transfers, collect_environments
from qas_bench.types import Array


@kernel
def forward_common(
    plan: Plan, work: Workspace, tables: Contraction, memory: Memory, angles: Array
) -> None:
    """Compute every common tensor at `angles`."""
    build_matrices(plan, work, angles)
    build_transfers(tables, memory, work)
    common = memory.common
    for step in tables.common_steps:
        for place in range(step.out, step.out + step.i * step.j):
            common[place] = 0.0
        add_common(common, common, common, _product(step), tables.offsets, memory.panel)


@kernel
def backward_common(
    plan: Plan, work: Workspace, tables: Contraction, memory: Memory, angles: Array, gradient: Array
) -> None:
    """Take `memory.common_gradients` back through the last `forward_common`, into `gradient`."""
    common, gradients = memory.common, memory.common_gradients
    for step in tables.common_steps[::-1]:
        if step.left_trained:
            add_common(gradients, gradients, common, _by_left(step), tables.offsets, memory.panel)
        if step.right_trained:
            add_common(gradients, common, gradients, _by_right(step), tables.offsets, memory.panel)
    collect_environments(tables, memory, work)
    collect_gradient(plan, work, angles, gradient)


@kernel
def forward_rows(
    tables: Contraction, memory: Memory, states: Array, rows: Array, outputs: Array
) -> None:
    """Add the outputs for the `rows` of `states` to `outputs`."""
    varying, lanes = memory.varying, memory.varying.shape[1]
    for start in range(0, len(rows), ROW_PACKS * lanes):
        group = rows[start : start + ROW_PACKS * lanes]
        _forward(tables, memory, states, group)
        for places in tables.outputs:
            for column, place in enumerate(places):
                for n in range(len(group)):
                    outputs[start + n, column] += get(varying, ROW_PACKS * place, n)


@kernel
def backward_rows(
    tables: Contraction, memory: Memory, states: Array, rows: Array, weights: Array
) -> None:
    """After `forward_rows`, backpropagate Σ weights · outputs to the common tensors."""
    varying, gradients, offsets = memory.varying, memory.varying_gradients, tables.offsets
    size = ROW_PACKS * varying.shape[1]
    last = (len(rows) - 1) // size * size
    for start in range(last, -1, -size):
        group = rows[start : start + size]
        if start != last:
            _forward(tables, memory, states, group)
        for places in tables.outputs:
            for column, place in enumerate(places):
                for n in range(size):
                    weight = weights[start + n, column] if n < len(group) else 0.0
                    put(gradients, ROW_PACKS * place, n, weight)
        for step in tables.varying_steps[::-1]:
            if step.left_trained and step.left_varies:
                join_varying(gradients, gradients, varying, _by_left(step), offsets)
            elif step.left_trained:
                add_over_rows(memory.common_gradients, gradients, varying, _by_left(step), offsets)
            if step.right_trained and step.left_varies:
                join_varying(gradients, varying, gradients, _by_right(step), offsets)
            elif step.right_trained:
                scale_varying(gradients, memory.common, gradients, _by_right(step), offsets)


@inner
def _forward(tables: Contraction, memory: Memory, states: Array, rows: Array) -> None:
    """Compute the varying tensors. An entry's packs are adjacent, so lane n may lie in any."""
    varying = memory.varying
    for place, column in tables.inputs:
        for n, row in enumerate(rows):
            put(varying, ROW_PACKS * place, n, states[row, column])
    for step in tables.varying_steps:
        if step.left_varies:
            join_varying(varying, varying, varying, _product(step), tables.offsets)
        else:
            scale_varying(varying, memory.common, varying, _product(step), tables.offsets)


@inlined
def _product(s: Record) -> Product:
    left, right = (s.left, s.left_i, s.left_k), (s.right, s.right_j, s.right_k)
    return (s.out, s.out_i, s.out_j), left, right, (s.i, s.j, s.k)


@inlined
def _by_left(s: Record) -> Product:
    """The derivative by the left factor, from that by the product and from the right factor."""
    out, right = (s.out, s.out_i, s.out_j), (s.right, s.right_k, s.right_j)
    return (s.left, s.left_i, s.left_k), out, right, (s.i, s.k, s.j)


@inlined
def _by_right(s: Record) -> Product:
    """The derivative by the right factor, from the left factor and from that by the product."""
    left, out = (s.left, s.left_k, s.left_i), (s.out, s.out_j, s.out_i)
    return (s.right, s.right_k, s.right_j), left, out, (s.k, s.j, s.i)
