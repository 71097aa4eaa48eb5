"""A circuit as a list of gates that carry their own angles, so that they can be moved freely."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

import qas_bench as qb
from qas_strategies.shared.actions import AXES

SELF_INVERSE = ("cx", "cy", "cz")
VANISHING = 1e-3
"""A rotation whose `size` is below this counts as the identity."""
FULL_TURN = 3
"""So many rotations in a row make any one-qubit gate."""


class Piece(NamedTuple):
    """A gate, its angles in a column each, and whether the parent lacks it."""

    name: str
    qubits: tuple[int, ...]
    angles: qb.Array
    new: bool = False

    @property
    def size(self) -> float:
        """How far a rotation is from the identity, from 0 to 1."""
        return max(abs(math.sin(angle / 2)) for angle in self.angles.flat)

    @property
    def changed(self) -> tuple[int, ...]:
        """The qubits that the gate may take out of |0>."""
        return self.qubits[1:] if self.name in SELF_INVERSE else self.qubits


def pieces_of(circuit: qb.Circuit, angles: qb.Array) -> list[Piece]:
    """The gates of `circuit`, each with its columns of `angles`."""
    return [Piece(gate.name, gate.qubits, angles[:, list(gate.slots)]) for gate in circuit.gates]


def angles_of(pieces: Sequence[Piece], parts: int) -> qb.Array:
    """A row of angles for each objective."""
    return np.concatenate([np.empty((parts, 0)), *(piece.angles for piece in pieces)], axis=1)


def entanglers(pieces: Sequence[Piece]) -> list[int]:
    """The positions of the two-qubit gates."""
    return [at for at, piece in enumerate(pieces) if len(piece.qubits) == 2]


def rotations(pieces: Sequence[Piece]) -> list[int]:
    """The positions of the gates with one angle, except those of new entanglers."""
    return [
        at
        for at, piece in enumerate(pieces)
        if piece.angles.shape[1] == 1 and (len(piece.qubits) == 1 or not piece.new)
    ]


def simplified(pieces: Sequence[Piece], from_zero: bool) -> list[Piece]:
    """`pieces` with like rotations in a row joined, and without the gates that do nothing.

    Those are rotations of vanishing angle, equal entanglers in a row and, if the input is
    |0...0>, entanglers whose control is still |0>.
    """
    kept: list[Piece] = []
    for piece in pieces:
        at, wires = len(kept) - 1, set(piece.qubits)
        while at >= 0 and wires.isdisjoint(kept[at].qubits):
            at -= 1
        repeats = at >= 0 and kept[at][:2] == piece[:2]
        if piece.name in AXES:
            if repeats:
                piece = piece._replace(angles=kept.pop(at).angles + piece.angles)
            if piece.size >= VANISHING:
                kept.append(piece)
        elif piece.name not in SELF_INVERSE:
            kept.append(piece)
        elif repeats:
            del kept[at]
        elif not from_zero or any(piece.qubits[0] in earlier.changed for earlier in kept):
            kept.append(piece)
    return kept


def observable(pieces: Sequence[Piece], read: Iterable[int]) -> list[Piece]:
    """Those of `pieces` that can change the chances of the outcomes of the qubits `read`."""
    kept, live, turned = [], set(read), set[int]()
    for piece in reversed(pieces):
        # Until a qubit is turned, only its value matters, which a control or a phase leaves alone.
        diagonal = piece.name in ("rz", "cz")
        if turned.isdisjoint(piece.qubits) and (diagonal or live.isdisjoint(piece.changed)):
            continue
        kept.append(piece)
        live.update(piece.qubits)
        if piece.name != "cx" or not turned.isdisjoint(piece.qubits):
            turned.update(piece.qubits)
    return kept[::-1]


def with_rotations(
    pieces: Sequence[Piece], qubits: int, first: Sequence[str], later: Sequence[str], parts: int
) -> list[Piece]:
    """`pieces` with new rotations, at angle zero, on every stretch of wire between entanglers.

    Args:
        first: The rotations that a qubit is to have before its first entangler.
        later: Those that it is to have after each.
    """
    result: list[Piece] = []
    stretches: list[list[Piece]] = [[] for _ in range(qubits)]
    wanted, zero = [first] * qubits, np.zeros((parts, 1))

    def close(qubit: int) -> None:
        stretch = stretches[qubit]
        for axis in wanted[qubit] if len(stretch) < FULL_TURN else ():
            present = stretch and stretch[0].name == axis
            result.append(stretch.pop(0) if present else Piece(axis, (qubit,), zero, new=True))
        result.extend(stretch)
        stretches[qubit], wanted[qubit] = [], later

    for piece in pieces:
        if len(piece.qubits) == 1:
            stretches[piece.qubits[0]].append(piece)
            continue
        for qubit in piece.qubits:
            close(qubit)
        result.append(piece)
    for qubit in range(qubits):
        close(qubit)
    return result
