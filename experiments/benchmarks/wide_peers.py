"""Wide circuits on quimb, differentiated by JAX or by PyTorch.

Each peer gets the form that is fastest for it: real arithmetic, the gates of a block multiplied
together for all blocks at once, and a single contraction whose order is found before the steps.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import quimb.tensor as qtn
from cotengra import RandomGreedyOptimizer
from wide_workloads import WideWorkload

import qas_bench as qb

Step = Callable[[qb.Array], tuple[float, qb.Array]]


def quimb_jax(work: WideWorkload) -> Step:
    """The whole loss and gradient under `jax.jit`."""
    import jax

    jax.config.update("jax_enable_x64", work.hamiltonian is not None)
    compiled = jax.jit(jax.value_and_grad(_loss(work, jax.numpy, jax.numpy.asarray)))

    def step(angles: qb.Array) -> tuple[float, qb.Array]:
        value, gradient = compiled(angles)
        return float(value), np.asarray(gradient)

    return step


def quimb_torch(work: WideWorkload) -> Step:
    """Autograd, with nothing to compile."""
    import torch

    torch.set_num_threads(1)
    dtype = torch.float64 if work.hamiltonian else torch.float32
    loss = _loss(work, torch, lambda values: torch.tensor(values, dtype=dtype))

    def step(angles: qb.Array) -> tuple[float, qb.Array]:
        tracked = torch.tensor(angles, dtype=dtype, requires_grad=True)
        value = loss(tracked)
        return float(value.detach()), torch.autograd.grad(value, tracked)[0].numpy()

    return step


def _loss(work: WideWorkload, xp: Any, array: Callable[[qb.Array], Any]) -> Callable[[Any], Any]:
    network, constants = _network(work)
    outputs = () if work.hamiltonian else ("row",)
    planner = RandomGreedyOptimizer(max_repeats=8, seed=0, parallel=False)
    tree = network.contraction_tree(optimize=planner, output_inds=outputs)
    fixed, labels = [array(constant) for constant in constants], array(work.labels)
    cz = array(np.diag([1.0, 1, 1, -1]))

    def loss(angles: Any) -> Any:
        cos, sin = xp.cos(angles / 2), xp.sin(angles / 2)
        ry = xp.stack([cos, -sin, sin, cos], -1).reshape(-1, 3, 2, 2, 2)
        turns = xp.einsum("blij,blkm->blikjm", ry[:, :, 0], ry[:, :, 1]).reshape(-1, 3, 4, 4)
        blocks = list((turns[:, 2] @ cz @ turns[:, 1] @ cz @ turns[:, 0]).reshape(-1, 2, 2, 2, 2))
        value = tree.contract([*blocks, *blocks, *fixed])
        return value if work.hamiltonian else ((value - labels) ** 2).mean()

    return loss


def _network(work: WideWorkload) -> tuple[qtn.TensorNetwork, list[qb.Array]]:
    """The blocks of the ket, those of the bra, and then the tensors that have no angles."""
    qubits, tensors, ends = work.circuit.qubits, [], {}
    for side in "kb":
        wires = [f"{side}{qubit}" for qubit in range(qubits)]
        for number, (a, b) in enumerate(work.pairs):
            out = f"{side}{number}a", f"{side}{number}b"
            tensors.append(qtn.Tensor(np.empty((2,) * 4), (*out, wires[a], wires[b])))
            wires[a], wires[b] = out
        ends[side] = wires
    for side in "kb":
        for qubit, half in enumerate(work.features.T / 2):
            state = np.array([np.cos(half), np.sin(half)])
            legs = (f"{side}{qubit}",) if work.hamiltonian else (f"{side}{qubit}", "row")
            tensors.append(qtn.Tensor(state.squeeze(), legs))
    if work.hamiltonian:
        operator = qtn.MPO_ham_ising(qubits, j=-4, bx=2)
        names = {operator.upper_ind(q): ends["b"][q] for q in range(qubits)}
        names |= {operator.lower_ind(q): ends["k"][q] for q in range(qubits)}
        tensors += [qtn.Tensor(t.data.real, t.inds) for t in operator.reindex(names)]
        traced = {}
    else:
        read = work.circuit.readout[0]
        tensors.append(qtn.Tensor(np.diag([0.0, 1]), (ends["b"][read], ends["k"][read])))
        traced = {ends["b"][q]: ends["k"][q] for q in range(qubits) if q != read}
    network = qtn.TensorNetwork(tensors, check_collisions=False).reindex(traced)
    return network, [tensor.data for tensor in tensors[2 * len(work.pairs) :]]


PEERS = {"quimb, JAX": quimb_jax, "quimb, PyTorch": quimb_torch}
