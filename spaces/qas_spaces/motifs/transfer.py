"""Carrying trained angles from a motif on few qubits to the same primitives on many."""

import numpy as np

import qas_bench as qb
from qas_spaces.motifs.composition import Motif, assembled


def transferred_angles(
    angles: qb.Array, source: Motif, target: Motif, features: tuple[int, int] = (0, 0)
) -> qb.Array:
    """Map the trained `angles` (last axis) of the motif `source` to those of `target`.

    Repetitions of a primitive are matched from the last, so that the levels nearest the readout
    keep their angles, and added levels copy the first. Edges with weights of their own take those
    of the edge at the same share of the way along. A primitive that `source` lacks gets zeros,
    as does an upload whose number of weights has changed. `features` has each task's features.
    """
    known: dict[object, list[qb.Array]] = {}
    for primitive, slots in assembled(source, None, features[0]).weights:
        known.setdefault(primitive, []).append(np.array(slots))
    assembly = assembled(target, None, features[1])
    carried = np.zeros((*angles.shape[:-1], assembly.parameters))
    for primitive, slots in reversed(assembly.weights):
        if repetitions := known.get(primitive):
            old = repetitions.pop() if len(repetitions) > 1 else repetitions[0]
            if old.shape[1] != len(slots[0]):
                continue
            edges = ((np.arange(len(slots)) + 0.5) * len(old) / len(slots)).astype(int)
            carried[..., np.array(slots)] = angles[..., old[edges]]
    return carried
