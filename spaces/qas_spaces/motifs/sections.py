"""A motif's levels, primitives and edges, for the picture of its circuit."""

from itertools import groupby

import qas_bench as qb
from qas_spaces.motifs.assembly import PlacedPrimitive
from qas_spaces.motifs.composition import Motif, assembled


def sections_of(motif: Motif, qubits: int | None = None, features: int = 0) -> list[qb.Section]:
    """The sections of a motif's circuit, for `Space.sections`.

    A level ends with a repetition, and wherever the live qubits change.
    """
    placements = [p for p in assembled(motif, qubits, features).placements if p.gates]
    levels = []
    for number, (_, group) in enumerate(groupby(placements, key=lambda p: p.level), 1):
        parts = [_primitive_section(placement) for placement in group]
        gates = range(parts[0].gates.start, parts[-1].gates.stop)
        levels.append(qb.Section(f"level {number}", gates, parts[0].qubits, parts))
    return levels


def _primitive_section(placement: PlacedPrimitive) -> qb.Section:
    """The section of one primitive. If its mapping has several gates, each edge is a part."""
    label = type(placement.primitive).__name__
    mapping = getattr(placement.primitive, "mapping", None)
    if mapping is None:
        return qb.Section(label, placement.gates, placement.live)
    size = len(placement.gates) // len(placement.edges)
    edges = [
        qb.Section("", range(first, first + size), [placement.live[p] for p in edge])
        for first, edge in zip(placement.gates[::size], placement.edges, strict=True)
    ]
    if isinstance(mapping, Motif):
        label += "\nof a motif"
    return qb.Section(label, placement.gates, placement.live, edges if size > 1 else ())
