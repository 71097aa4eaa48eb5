"""Circuits to start from, in spaces that are built gate by gate."""

import numpy as np

import qas_bench as qb
from qas_strategies.actions import Placement
from qas_strategies.grow.pieces import Piece, entanglers, rotations
from qas_strategies.grow.wiring import Wiring

LAYERED = 0.6
"""The share of starts whose entanglers join neighbours in turn, as in a hand-built ansatz."""
DRAWS = 3
"""Tries for each entangler, since some cannot reach the readout."""
GATES_PER_ENTANGLER = {True: (np.inf, 5, 5), False: (5, 3, 3, 3)}
"""The room that a start takes for each entangler. From |0...0> it pays to start small and grow."""


def starting_genotype(wiring: Wiring, rng: np.random.Generator) -> qb.Json:
    """Entanglers in layers or at random, with as many rotations between them as have room."""
    room = wiring.table.longest - wiring.problem.space.qubits
    count = max(0, int(room / rng.choice(GATES_PER_ENTANGLER[wiring.from_zero])))
    layer = _layer(wiring, rng) if rng.random() < LAYERED else []
    pieces: list[Piece] = []
    # From the end backwards, so that each entangler is known to reach the qubits that are read.
    for i in range(DRAWS * count):
        link = layer[i % len(layer)] if layer else _random_link(wiring, pieces, rng)
        offered = wiring.offered([wiring.new(link), *pieces])
        longer = [offered[at] for at in entanglers(offered)]
        if len(longer) > count or wiring.excess(longer):
            break
        pieces = longer
    pieces = wiring.offered(pieces)
    gone = set(rng.permutation(rotations(pieces))[: wiring.excess(pieces)].tolist())
    return wiring.child([piece for at, piece in enumerate(pieces) if at not in gone]).genotype


def _layer(wiring: Wiring, rng: np.random.Generator) -> list[Placement]:
    """One kind of entangler between neighbouring qubits, as a ladder or as brickwork."""
    kind, (control, target) = wiring.links[rng.integers(len(wiring.links))]
    step = 1 if control < target else -1
    layer = [(name, on) for name, on in wiring.links if name == kind and on[1] - on[0] == step]
    brickwork = rng.random() < 0.5
    return sorted(layer, key=lambda link: (brickwork and min(link[1]) % 2, -step * link[1][0]))


def _random_link(wiring: Wiring, after: list[Piece], rng: np.random.Generator) -> Placement:
    """An entangler that seldom joins the same two qubits as the next one."""
    first, second = (wiring.links[int(i)] for i in rng.integers(len(wiring.links), size=2))
    return second if after and set(first[1]) == set(after[0].qubits) else first
