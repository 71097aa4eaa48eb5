"""The entries of the `motif` space's genotypes, their possible values, and their motifs.

An entry is a JSON object with a `kind`:

- `Qconv`, `Qpivot`, `Qdense` or `Qpool`, with that primitive's arguments. Its mapping is one
  `gate`, which may be `flipped` or have a fixed `angle`; or a nested `cell` on `qubits` qubits.
- `Qrecurse`, with the `cell` of one level and the `filter` of the qubits that then drop out.
- `Qunmask`.
"""

import json
from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from operator import add
from typing import Any

import qas_bench as qb
from qas_spaces.motifs import Motif, Qfree, Qpool, Qrecurse
from qas_spaces.motifs.primitives import unitary_of
from qas_spaces.motifs.text import PRIMITIVES

Entry = dict[str, Any]
Cell = list[Entry]

GATES = (
    *("hadamard", "x", "rx", "ry", "rz"),
    *("cx", "cz", "swap", "cp", "cpx", "cpy", "crx", "cry", "crz"),
    *(f"r{p}{q}" for p in "xyz" for q in "xyz"),
)
LAYERS = ("Qconv", "Qpivot", "Qdense")
"""The kinds that place gates and leave the live qubits as they are."""

# The first value of each argument is the simplest.
ANGLES = (None, "pi", "pi/2", "-pi/2", "pi/4")
DECAYS = (None, "1/d", "1/d^2", "1/2^d", "1/3^d")
ORDERS = ("forward", "backward", "alternate")
FILTERS = ("1*", "*1", "1*1", "*1*", "0!", "!0", "left", "right", "odd", "even")
_ARGUMENTS: Mapping[str, Mapping[str, Sequence[Any]]] = {
    "Qconv": {"step": (1, 2), "offset": (0, 1)},
    "Qpivot": {"filter": FILTERS},
    "Qdense": {},
    "Qpool": {"filter": FILTERS},
}
_MULTI_QUBIT_ARGUMENTS: Mapping[str, Mapping[str, Sequence[Any]]] = {
    "Qconv": {"stride": (1, 2), "boundary": ("periodic", "open"), "edge_order": ORDERS},
    "Qpivot": {"edge_order": ORDERS[:2]},
    "Qdense": {"edge_order": ORDERS[:2]},
    "Qpool": {},
}
_SYMMETRIC = ("cz", "swap", "cp", "rxx", "ryy", "rzz")
MAPPING_KEYS = ("gate", "flipped", "angle", "qubits", "cell")


def arguments(entry: Entry) -> dict[str, Sequence[Any]]:
    """The values of each argument that `entry` has, given its kind and its gate or cell."""
    kind = entry["kind"]
    if kind == "Qunmask":
        return {}
    if kind == "Qrecurse":
        return {"filter": FILTERS}
    found = dict(_ARGUMENTS[kind])
    gate = entry.get("gate")
    rotates = bool(gate and unitary_of(gate).parameters)
    if rotates:
        found["angle"] = ANGLES
    if arity(entry) > 1:
        found |= _MULTI_QUBIT_ARGUMENTS[kind]
        if gate and gate not in _SYMMETRIC:
            found["flipped"] = (False, True)
        if kind != "Qconv" and (rotates or not gate):
            found["decay"] = DECAYS
    return found


def arity(entry: Entry) -> int:
    """The qubits of a layer's mapping."""
    return unitary_of(entry["gate"]).qubits if "gate" in entry else int(entry["qubits"])


def motif_of(cell: Cell, qubits: int) -> Motif:
    """The motif that `cell` spells, on that many qubits."""
    return _motif(json.dumps(cell), qubits)  # Unlike a cell, its JSON can be a cache key.


def primitive_of(entry: Entry) -> Motif:
    """The primitive that one entry stands for."""
    return _primitive(json.dumps(entry))


@lru_cache(maxsize=4096)
def _motif(text: str, qubits: int) -> Motif:
    start: Motif = Qfree(qubits)
    cell = json.loads(text)
    parts = [start]
    for number, entry in enumerate(cell, 1):
        parts.append(primitive_of(entry))
        if entry["kind"] == "Qrecurse" and number < len(cell):
            parts.append(Qfree())
    return reduce(add, parts)


@lru_cache(maxsize=1 << 14)
def _primitive(text: str) -> Motif:
    entry = json.loads(text)
    kind = entry.pop("kind")
    if kind == "Qrecurse":
        level = [primitive_of(layer) for layer in entry["cell"]]
        return Qrecurse(reduce(add, [*level, Qpool(filter=entry["filter"], mapping=None)]))
    keywords = {key: value for key, value in entry.items() if key not in MAPPING_KEYS}
    if "cell" in entry:
        keywords["mapping"] = motif_of(entry["cell"], entry["qubits"])
    elif "gate" in entry:
        angle = f"({entry['angle']})" if entry.get("angle") else ""
        wires = " 1 0" if entry.get("flipped") else ""
        keywords["mapping"] = entry["gate"] + angle + wires
    return PRIMITIVES[kind](**keywords)


def require_gates(gates: Sequence[str]) -> None:
    """Raise an `InputError` unless each of `gates` is one gate on one or two qubits."""
    for gate in gates:
        unitary = unitary_of(gate)
        single = gate.isalpha() and len(unitary.gates) == 1
        if not single or unitary.qubits > 2 or unitary.parameters > 1:
            raise qb.InputError(
                f"space.gates takes gates on one or two qubits with at most one angle, not {gate!r}"
            )
