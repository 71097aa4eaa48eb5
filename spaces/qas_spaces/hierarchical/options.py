"""The options of the `hierarchical` space, and the primitives that they allow."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, get_args

from pydantic import Field, NonNegativeInt, PositiveInt, model_validator

import qas_bench as qb
from qas_spaces.alternatives import Alternatives
from qas_spaces.hierarchical.cells import Upload, arity, primitive
from qas_spaces.motifs.edges import FILTERS, Boundary, Order, Pairing
from qas_spaces.motifs.unitaries import Ansatz

Kind = Literal["Qconv", "Qpool", "Qdense", "Qfree", "Qupload", "Qpivot", "Qunmask"]
Menu = dict[str, dict[str, Sequence[Any]]]
"""For each kind of primitive, the values that each of its arguments can take."""

FLAT_DEFAULTS = {
    "primitive": ("Qconv", "Qpool", "Qdense"),
    "mapping": (*get_args(Ansatz), "su1", "so2", "su2"),
    "pooling": ("cx", "crz_crx", "csu2", "a"),
    "filter": (*FILTERS, "101"),
    "mutation": ("replace", "adjust"),
}
"""The defaults of `grammar=flat`, where they differ from those of `nested`."""


class HierarchicalOptions(qb.Space.Options):
    grammar: Literal["nested", "flat"] = "nested"
    """`nested` lets a motif be the mapping of another, and lets circuits upload the data. `flat`
    keeps to the paper's primitives on the task's fixed encoding, with defaults of its own for the
    lists below. It is the default under `mutation=replace`, which is the paper's search."""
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
    primitive: Alternatives[Kind] = ("Qupload", "Qconv", "Qpool", "Qdense", "Qpivot", "Qunmask")
    """The kinds of primitive. `Qpool` and `Qunmask` are left out if the task reads every qubit,
    and `Qupload` unless the task leaves the encoding of its rows to the circuit."""
    upload: Alternatives[Upload] = ("mix", "deal")
    """What a `Qupload` gives a qubit, with trained weights: a `mix` of all features, its share
    of a `deal` of them, or `one` feature."""
    mapping: Alternatives[str] = (
        *("a", "b", "c", "e", "g", "cx", "cz", "ry", "su1", "so2", "su2"),
        *("rxx", "ryy", "rzz", "rxy", "ryz", "rzx"),
    )
    """The unitaries of `Qconv`, `Qdense` and `Qpivot`: ansatzes, gates, or the text of motifs."""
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
    pooling: Alternatives[str] = ("cx", "cry", "crz_crx", "csu2", "a")
    """The unitaries of `Qpool`, written as for `mapping`."""
    filter: Alternatives[str] = (*FILTERS, "101", "1*1", "*!")
    """The filters of `Qpool`: names, or patterns of 0, 1 and the wildcards * and !."""
    pivot: Alternatives[str] = ("1*", "*1", "*1*", "1*1")
    """The filters of `Qpivot`."""
    pool_stride: Alternatives[NonNegativeInt] | None = None
    """The strides of `Qpool`; by default any from 0 to one less than half the qubits."""
    pool_step: Alternatives[NonNegativeInt] = (1,)
    """The steps of `Qpool`."""
    pairing: Alternatives[Pairing] = get_args(Pairing)
    """How `Qpool` finds its targets."""
    share: Alternatives[bool] = (True, False)
    """Whether the edges of a primitive share weights, as they do in the paper's search."""
    mutation: Alternatives[Literal["replace", "adjust", "local"]] = ("local",)
    """`replace` draws one primitive anew, and `adjust` changes one setting or the length. `local`
    makes one small edit at any level, and nests motifs if the grammar does."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_grammar(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        is_papers_search = given.get("mutation") in ("replace", ["replace"], ("replace",))
        if given.get("grammar", "flat" if is_papers_search else "nested") == "flat":
            return {"grammar": "flat", **FLAT_DEFAULTS, **given}
        return given


def menu(options: HierarchicalOptions, qubits: int, reads: int, uploads: bool) -> Menu:
    """The kinds of primitive that suit a task, with the values of their arguments.

    Raises:
        InputError: If an option has a value that its primitive refuses.
    """

    def fitting(mappings: Sequence[str]) -> list[str]:
        return [mapping for mapping in mappings if arity(mapping) <= qubits]

    dense: dict[str, Sequence[Any]] = {
        "mapping": fitting(options.mapping),
        "edge_order": options.edge_order,
        "share": options.share,
    }
    every_kind: Menu = {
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
        "Qupload": {"upload": options.upload if uploads else ()},
        "Qpivot": {"mapping": dense["mapping"], "filter": options.pivot, "share": options.share},
        "Qunmask": {},
    }
    for kind, arguments in every_kind.items():  # Building each primitive checks its arguments.
        for name, values in arguments.items():
            for value in values:
                primitive({"kind": kind, name: value})
    kinds = [kind for kind in options.primitive if all(every_kind[kind].values())]
    return {kind: every_kind[kind] for kind in kinds if kind != "Qunmask" or "Qpool" in kinds}
