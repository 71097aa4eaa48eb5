"""Measurements as small tensors on the qubits that they read."""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qas_bench.engines.tensor.paulis import DIAGONAL, TRACE, Letters
from qas_bench.learning.measurements import PauliSum
from qas_bench.types import Array

MAX_BOND = 64
"""The largest bond dimension of a matrix product operator."""
MAX_WEIGHT = 6
"""Terms on more qubits than this are not given a light cone each."""

Term = tuple[tuple[tuple[int, int], ...], float]
"""The qubit and the letter of each Pauli matrix other than I, and a coefficient."""

_PROJECTORS = np.array([[0.5, 0.5], [0, 0], [0, 0], [0.5, -0.5]])


class Site(NamedTuple):
    """The part of an observable on one qubit.

    Attributes:
        qubit: The qubit.
        tensor: Coefficients of I, X, Y and Z along the first axis.
        legs: A label for each further axis. One that no other site has is an output.
        letters: The Pauli matrices whose coefficients are not all zero.
    """

    qubit: int
    tensor: Array
    legs: tuple[int, ...]
    letters: Letters


Observable = Sequence[Site]


def projectors(qubits: Iterable[int]) -> Observable:
    """The probabilities of the outcomes of `qubits`. The outputs are labelled 0, 1, ..."""
    return [Site(qubit, _PROJECTORS, (leg,), DIAGONAL) for leg, qubit in enumerate(qubits)]


class LocalTerms:
    """A Pauli sum in the two forms in which it can be contracted.

    Attributes:
        terms: Its terms.
        order: Its qubits, arranged so that those of one term are close together.
    """

    def __init__(self, operator: PauliSum) -> None:
        text = "".join(operator.terms).encode().translate(bytes.maketrans(b"IXYZ", b"\0\1\2\3"))
        letters = np.frombuffer(text, np.uint8).reshape(-1, operator.qubits)
        self.terms: list[Term] = [
            (tuple((q, int(row[q])) for q in np.flatnonzero(row).tolist()), coefficient)
            for row, coefficient in zip(letters, operator.terms.values(), strict=True)
        ]
        self.order = _linear_order(letters != 0)

    @cached_property
    def whole(self) -> Observable | None:
        """The sum as one matrix product operator, unless that needs too large a bond."""
        tensors = matrix_product(self.terms, self.order)
        return None if tensors is None else _chain(self.order, tensors)

    @cached_property
    def parts(self) -> list[Observable] | None:
        """An observable for each set of qubits that terms act on, if those sets are small."""
        groups: dict[tuple[int, ...], list[Term]] = {}
        for term in self.terms:
            groups.setdefault(tuple(qubit for qubit, _ in term[0]) or (0,), []).append(term)
        if max(map(len, groups)) > MAX_WEIGHT:
            return None
        products = [(qubits, matrix_product(terms, qubits)) for qubits, terms in groups.items()]
        parts = [_chain(qubits, tensors) for qubits, tensors in products if tensors is not None]
        return parts if len(parts) == len(products) else None


local_terms = lru_cache(maxsize=32)(LocalTerms)


def matrix_product(terms: Iterable[Term], order: Sequence[int]) -> list[Array] | None:
    """The sum of `terms` as a tensor [letter, left, right] for each qubit of `order`.

    A bond has a state for each way in which a term can begin to its left, and one for all terms
    that have ended there. Returns None if some bond needs more than `MAX_BOND` states.
    """
    place = {qubit: index for index, qubit in enumerate(order)}
    bonds: list[dict[object, int]] = [{} for _ in range(len(order) + 1)]
    entries: list[dict[tuple[int, int, int], float]] = [{} for _ in order]

    def entry(site: int, letter: int, left: object, right: object) -> tuple[int, int, int]:
        before, after = bonds[site], bonds[site + 1]
        return letter, before.setdefault(left, len(before)), after.setdefault(right, len(after))

    last_start, first_end = 0, len(order)
    for paulis, coefficient in terms:
        letters = {place[qubit]: letter for qubit, letter in paulis} or {0: 0}
        start, end = min(letters), max(letters)
        begun: tuple[tuple[int, int], ...] = ()
        for site in range(start, end):
            longer = (*begun, (site, letters[site])) if site in letters else begun
            entries[site][entry(site, letters.get(site, 0), begun, longer)] = 1.0
            begun = longer
            if len(bonds[site + 1]) + 2 > MAX_BOND:
                return None
        closing = entry(end, letters[end], begun, "ended")
        entries[end][closing] = entries[end].get(closing, 0.0) + coefficient
        last_start, first_end = max(last_start, start), min(first_end, end)
    for site in range(last_start):
        entries[site][entry(site, 0, (), ())] = 1.0
    for site in range(first_end + 1, len(order)):
        entries[site][entry(site, 0, "ended", "ended")] = 1.0
    tensors = [np.zeros((4, len(left), len(right))) for left, right in pairwise(bonds)]
    for tensor, values in zip(tensors, entries, strict=True):
        for index, value in values.items():
            tensor[index] = value
    return tensors


def _chain(order: Sequence[int], tensors: Sequence[Array]) -> Observable:
    """The sites of a matrix product operator on the qubits `order`."""
    sites = []
    for leg, (qubit, tensor) in enumerate(zip(order, tensors, strict=True)):
        letters = tuple(np.flatnonzero(tensor.any(axis=(1, 2))).tolist())
        sites.append(Site(qubit, tensor, (leg, leg + 1), letters or TRACE))
    return sites


def _linear_order(acts: Array) -> list[int]:
    """The qubits as they are numbered, unless renumbering halves the reach of the terms."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    def reach(order: Array) -> int:
        arranged = acts[acts.any(axis=1)][:, order]
        first = arranged.argmax(axis=1)
        last = len(order) - 1 - arranged[:, ::-1].argmax(axis=1)
        return int((last - first).sum())

    incidence = csr_array(acts, dtype=np.int32)
    banded = reverse_cuthill_mckee((incidence.T @ incidence).tocsr(), symmetric_mode=True)
    given = np.arange(acts.shape[1])
    return list((banded if 2 * reach(banded) < reach(given) else given).tolist())
