"""The changes that turn a trained circuit into the next candidate."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, product

import numpy as np

import qas_bench as qb
from qas_strategies.specialists.layerwise.draft import Draft, Pair
from qas_strategies.specialists.layerwise.interactions import matchings

TRIED_CUTS = 48
"""The most places at which the effect of removing a CZ is measured, for one candidate."""
PREPENDED_SPREAD = 0.3
"""How far from |0> the qubits of a prepended CZ start. At |0> the gradient would vanish."""


class Editor:
    """Edits a copy of the circuit of `parent`.

    Args:
        problem: Runs the circuits that tell where a change pays.
        parent: The trial to start from.
        pairs: The pairs that a layer covers, as a staircase.
        rng: Makes every choice.

    Attributes:
        draft: The edited circuit.
    """

    def __init__(
        self, problem: qb.Problem, parent: qb.Trial, pairs: Sequence[Pair], rng: np.random.Generator
    ) -> None:
        self.draft = Draft.of(parent, problem.space.qubits)
        self._problem, self._pairs, self._rng = problem, pairs, rng

    def append_layer(self, count: int, order: str) -> None:
        """End with two cancelling CZ gates on each of the `count` most promising pairs."""
        for pair in self._layer(count, order):
            self.draft.insert(len(self.draft.gates), pair, 2, self._rng)

    def prepend_layer(self, count: int, order: str) -> None:
        """Begin with one CZ on each of the `count` most promising pairs."""
        for pair in reversed(self._layer(count, order)):
            self.draft.prepend(pair, PREPENDED_SPREAD, self._rng)

    def insert(self, count: int, pairs: Sequence[Pair]) -> None:
        """Put `count` CZ gates on some of `pairs`, anywhere."""
        for index in self._rng.integers(len(pairs), size=count):
            place = int(self._rng.integers(len(self.draft.gates) + 1))
            self.draft.insert(place, pairs[index], 1, self._rng)

    def cut(self, count: int) -> None:
        """Remove about `count` CZ gates, preferring those that the energy misses least."""
        cuts = self._priced_cuts(singles_only=count == 1)
        noise = self._rng.lognormal(sigma=1.5, size=len(cuts))
        chosen: dict[int, tuple[int, ...]] = {}
        for index in np.argsort([price for price, _ in cuts] * noise, kind="stable"):
            if len(chosen) < count and chosen.keys().isdisjoint(cuts[index][1]):
                chosen |= cuts[index][1]
        for place in sorted(chosen, reverse=True):
            self.draft.remove(place, chosen[place])

    def _layer(self, count: int, order: str) -> list[Pair]:
        pairs = list(self._pairs)
        if count < len(pairs):
            gains = self._gains()
            luck = dict(zip(pairs, self._rng.lognormal(sigma=0.2, size=len(pairs)), strict=True))
            best = set(sorted(pairs, key=lambda pair: -gains[pair] * luck[pair])[:count])
            pairs = [pair for pair in pairs if pair in best]
        if order == "bricks":
            return list(chain(*matchings(pairs)))
        return pairs if order == "up" else pairs[::-1]

    def _gains(self) -> dict[Pair, float]:
        """For each pair, how steeply the energy falls under the best gate there at the end."""
        circuit, angles = self._problem.build(self.draft.genotype), self.draft.angles()
        name, gains = "so" if self.draft.real else "su", dict.fromkeys(self._pairs, 1e-9)
        size = qb.gate_shape(name).angles
        for pairs in matchings(self._pairs):
            slots = np.arange(len(pairs) * size).reshape(-1, size) + len(angles)
            added = [
                qb.Gate(name, pair, tuple(map(qb.Slot, own)))
                for pair, own in zip(pairs, slots.tolist(), strict=True)
            ]
            probe = replace(circuit, gates=(*circuit.gates, *added))
            with suppress(qb.Unsuitable):
                _, slopes = self._problem.gradient(probe, np.pad(angles, (0, slots.size)))
                for pair, own in zip(pairs, slots, strict=True):
                    gains[pair] += float(np.linalg.norm(slopes[own]))
        return gains

    def _priced_cuts(self, singles_only: bool) -> list[tuple[float, dict[int, tuple[int, ...]]]]:
        """Ways to remove a CZ, or two in a row on one pair, and how much each raises the energy.

        A CZ whose one qubit is near |1> acts as a Z on the other, so a cut may leave that behind.
        """
        gates, angles = self.draft.gates, self.draft.angles()
        places = np.sort(self._rng.permutation(len(gates))[:TRIED_CUTS]).tolist()
        twins = [i for i in places if gates[i].keys() == gates[i - 1].keys() and i - 1 in places]
        probe = _with_switches(self._problem.build(self.draft.genotype), places)
        try:
            loss = self._problem.loss_function(probe)
        except qb.Unsuitable:
            return [(1.0, {place: ()}) for place in places]
        switched_on = np.tile([-math.pi / 2, math.pi / 2, math.pi / 2], (len(places), 1))

        def energy(cut: dict[int, tuple[int, ...]]) -> float:
            switches = switched_on.copy()
            for place, flipped in cut.items():
                switches[places.index(place)] = 0, *(math.pi * (q in flipped) for q in gates[place])
            return loss.value(np.append(angles, switches))

        def cheapest(*where: int) -> tuple[float, dict[int, tuple[int, ...]]]:
            options = product(*[[(), *zip(gates[place], strict=True)] for place in where])
            cuts = [dict(zip(where, flipped, strict=True)) for flipped in options]
            return min(((abs(energy(cut) - whole), cut) for cut in cuts), key=lambda item: item[0])

        whole = energy({})
        doubles = [] if singles_only else [cheapest(place - 1, place) for place in twins]
        return [cheapest(place) for place in places] + doubles


def _with_switches(circuit: qb.Circuit, places: Sequence[int]) -> qb.Circuit:
    """`circuit` with its CZ gates at `places` written as RZZ and two RZ, at three new angles."""
    gates, number = [], -1
    slots = map(qb.Slot, range(circuit.parameters, circuit.parameters + 3 * len(places)))
    for gate in circuit.gates:
        number += gate.name == "cz"
        if gate.name == "cz" and number in places:
            gates.append(qb.Gate("rzz", gate.qubits, (next(slots),)))
            gates += [qb.Gate("rz", (qubit,), (next(slots),)) for qubit in gate.qubits]
        else:
            gates.append(gate)
    return replace(circuit, gates=tuple(gates))
