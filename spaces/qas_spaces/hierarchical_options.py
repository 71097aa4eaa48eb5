"""The options of the `hierarchical` space, and the primitives that they allow."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal, get_args

from pydantic import Field, NonNegativeInt, PositiveInt

import qas_bench as qb
from qas_spaces.alternatives import Alternatives
from qas_spaces.motifs import Motif, parse
from qas_spaces.motifs.edges import FILTERS, Boundary, Order, Pairing
from qas_spaces.motifs.primitives import unitary_of
from qas_spaces.motifs.text import PRIMITIVES
from qas_spaces.motifs.unitaries import Ansatz

Kind = Literal["Qconv", "Qpool", "Qdense", "Qfree"]
Menu = dict[str, dict[str, Sequence[Any]]]
"""For each kind of primitive, the values that each of its arguments can take."""


class HierarchicalOptions(qb.Space.Options):
    layers: int = Field(6, ge=0, le=100)
    """The most primitives in the cell."""
    drawn_layers: PositiveInt | None = None
    """The most primitives in a random cell, by default `layers`. The paper starts from 1."""
    repeat: Alternatives[PositiveInt] = (1, 2, 3)
    """How often the cell is repeated, each time with new weights."""
    density: float = Field(4, ge=1)
    """The most unitaries per qubit. A primitive that would exceed it is left out."""
    stem: str | None = None
    """The text of a motif that precedes the cell. With `layers=0` it is the only circuit."""
    primitive: Alternatives[Kind] = ("Qconv", "Qpool", "Qdense")
    """The kinds of primitive. `Qpool` is left out if the task reads every qubit."""
    mapping: Alternatives[str] = (*get_args(Ansatz), "su1", "so2", "su2")
    """The unitaries of `Qconv` and `Qdense`: ansatzes, gates, or the text of motifs."""
    stride: Alternatives[PositiveInt] | None = None
    """The strides of `Qconv`; by default any from 1 to one less than the qubits."""
    step: Alternatives[PositiveInt] = (1, 2)
    """The steps of `Qconv`."""
    offset: Alternatives[NonNegativeInt] = (0, 1)
    """The offsets of `Qconv`."""
    boundary: Alternatives[Boundary] = get_args(Boundary)
    """The boundaries of `Qconv`."""
    edge_order: Alternatives[Order] = get_args(Order)
    """The edge orders of `Qconv` and `Qdense`."""
    pooling: Alternatives[str] = ("cx", "crz_crx", "csu2", "a")
    """The unitaries of `Qpool`, written as for `mapping`."""
    filter: Alternatives[str] = (*FILTERS, "101")
    """The filters of `Qpool`: names or patterns of 0 and 1."""
    pool_stride: Alternatives[NonNegativeInt] | None = None
    """The strides of `Qpool`; by default any from 0 to one less than half the qubits."""
    pool_step: Alternatives[NonNegativeInt] = (1,)
    """The steps of `Qpool`."""
    pairing: Alternatives[Pairing] = get_args(Pairing)
    """How `Qpool` finds its targets."""
    share: Alternatives[bool] = (True, False)
    """Whether the edges of a primitive share weights, as they do in the paper's search."""
    mutation: Alternatives[Literal["replace", "adjust"]] = ("replace", "adjust")
    """`replace` draws one primitive anew; `adjust` changes one setting, or the length."""


def menu(options: HierarchicalOptions, qubits: int, reads: int) -> Menu:
    """The primitives that suit a task, or an `InputError` about a value that none accepts."""

    def fitting(mappings: Sequence[str]) -> list[str]:
        return [mapping for mapping in mappings if unitary(mapping).qubits <= qubits]

    dense: dict[str, Sequence[Any]] = {
        "mapping": fitting(options.mapping),
        "edge_order": options.edge_order,
        "share": options.share,
    }
    whole: Menu = {
        "Qconv": {
            **dense,
            "stride": options.stride or range(1, max(2, qubits)),
            "step": options.step,
            "offset": options.offset,
            "boundary": options.boundary,
        },
        "Qpool": {
            "mapping": fitting(options.pooling) if reads < qubits else (),
            "filter": options.filter,
            "stride": options.pool_stride or range((qubits + 1) // 2),
            "step": options.pool_step,
            "pairing": options.pairing,
            "share": options.share,
        },
        "Qdense": dense,
        "Qfree": {},
    }
    for kind, arguments in whole.items():
        for name, values in arguments.items():
            for value in values:
                primitive(kind, **{name: value})
    return {kind: whole[kind] for kind in options.primitive if all(whole[kind].values())}


@lru_cache(maxsize=1 << 12)
def primitive(kind: str, **arguments: Any) -> Motif:
    """The primitive that an entry of a genotype's cell stands for."""
    if "mapping" in arguments:
        arguments["mapping"] = _mapping(arguments["mapping"])
    return PRIMITIVES[kind](**arguments)


def unitary(mapping: str) -> qb.Circuit:
    """The circuit of a mapping that is given by its name or as the text of a motif."""
    return unitary_of(_mapping(mapping))


@lru_cache(maxsize=256)
def _mapping(text: str) -> str | Motif:
    return parse(text) if any(name in text for name in PRIMITIVES) else text
