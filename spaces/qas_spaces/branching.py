"""The circuits of MacCormack et al., "Branching quantum convolutional neural networks"."""

from typing import Literal

from pydantic import Field, PositiveInt

import qas_bench as qb
from qas_spaces.alternatives import Alternatives

Pooling = Literal["odd", "even", "thirds"]

Branch = tuple[int, ...]
"""The outcomes, of all qubits watched so far, that lead into one branch."""


class Branching(qb.Space):
    """QCNNs in which the outcomes measured at a pooling decide which layers come next.

    A level is a brickwork of two-qubit gates and then a pooling. Its `route` gives a branch
    number for each outcome; outcomes with one number share the angles of all that follows. The
    last level has two qubits left, or as many as the task reads, and no pooling.
    """

    class Options(qb.Space.Options):
        depth: Alternatives[PositiveInt] = (1, 2, 3)
        """How many brick layers a convolution has."""
        pooling: Alternatives[Pooling] = ("odd", "even", "thirds")
        """Which live qubits are measured: the odd ones, the even ones, or two of every three."""
        branches: Literal["search", "all", "first", "one"] = "search"
        """Or pin them: one per outcome at `all` poolings or the `first`; `one` is a plain QCNN."""
        max_branches: PositiveInt = 4
        """The most branches that the search may open at one pooling."""
        watch: int = Field(4, ge=1, le=10)
        """How many of a pooling's measured qubits, the first ones, decide the branch."""
        decomposed: bool = False
        """Write each two-qubit gate as the paper does, in 15 rotations and 3 CX, not as `su`."""

    options: Options

    def sample(self, choose: qb.Choose) -> qb.Json:
        live = list(range(self.qubits))
        levels: list[qb.Json] = []
        while len(live) > max(2, self.reads):
            name = f"levels.{len(levels)}"
            depth = choose(f"{name}.depth", self.options.depth)
            pooling = choose(f"{name}.pooling", self.options.pooling)
            targets = self._pooling_targets(live, pooling)
            outcomes = 2 ** min(len(targets), self.options.watch)
            routing = self._routing(choose, name, outcomes, first=not levels)
            levels.append({"depth": depth, "pooling": pooling, **routing})
            live = [q for q in live if q not in targets]
        depth = choose(f"levels.{len(levels)}.depth", self.options.depth) if len(live) > 2 else 1
        return {"levels": [*levels, {"depth": depth}]}

    def build(self, genotype: qb.Json) -> qb.Circuit:
        builder = qb.CircuitBuilder(self.qubits)
        live = list(range(self.qubits))
        watched: tuple[int, ...] = ()
        branches: list[Branch] = [(0,)]
        for level in genotype["levels"]:
            targets = self._pooling_targets(live, level["pooling"]) if "pooling" in level else {}
            for outcomes in branches:
                when = qb.Condition(watched, outcomes) if watched else None
                self._convolve(builder, live, level["depth"], when)
                for control, target in targets.items():
                    builder.add("csu", control, target, when=when)
            live = [q for q in live if q not in targets]
            if len(set(level.get("route", ()))) > 1:
                watched += tuple(targets)[: self.options.watch]
                branches = [part for whole in branches for part in _split(whole, level["route"])]
        return builder.build(live[: self.reads])

    def describe(self, genotype: qb.Json) -> str:
        return "; ".join(
            f"depth {level['depth']}"
            + (f", pool {level['pooling']}, route {level['route']}" if "route" in level else "")
            for level in genotype["levels"]
        )

    def _routing(
        self, choose: qb.Choose, name: str, outcomes: int, first: bool
    ) -> dict[str, qb.Json]:
        """Choose the number of branches after a pooling, and the branch of each outcome."""
        mode = self.options.branches
        if mode == "all" or (mode == "first" and first):
            return {"branches": outcomes, "route": list(range(outcomes))}
        if mode != "search":
            return {"branches": 1, "route": [0] * outcomes}
        count = choose(f"{name}.branches", range(1, min(outcomes, self.options.max_branches) + 1))
        # Outcome k needs no number above k: every way of sharing can be written without one.
        route = [choose(f"{name}.route.{k}", range(min(k + 1, count))) for k in range(outcomes)]
        return {"branches": count, "route": route}

    def _pooling_targets(self, live: list[int], pooling: str) -> dict[int, int]:
        """Map each qubit that a pooling measures to the kept neighbour that it controls."""
        period, offset = {"odd": (2, 0), "even": (2, 1), "thirds": (3, 1)}[pooling]
        kept = list(range(offset, len(live), period))
        spare = [i for i in reversed(range(len(live))) if i not in kept]
        missing = max(2, self.reads) - len(kept)
        kept += spare[: max(0, missing)]

        def partner(i: int) -> int:
            return min(kept, key=lambda k: (abs(k - i), k // period != i // period))

        return {q: live[partner(i)] for i, q in enumerate(live) if i not in kept}

    def _convolve(
        self, builder: qb.CircuitBuilder, live: list[int], depth: int, when: qb.Condition | None
    ) -> None:
        """Add `depth` brick layers of two-qubit gates, in the branch `when`."""
        if len(live) == 1:
            builder.add("su", *live)
        for layer in reversed(range(depth)):
            for a, b in zip(live[layer % 2 :: 2], live[layer % 2 + 1 :: 2], strict=False):
                gates = _decomposed_su4(a, b) if self.options.decomposed else [("su", a, b)]
                for name, *qubits in gates:
                    builder.add(name, *qubits, when=when)


def _split(branch: Branch, route: list[int]) -> list[Branch]:
    """The branches into which `route` divides `branch`."""
    shared: dict[int, list[int]] = {}
    for outcome, number in enumerate(route):
        shared.setdefault(number, []).extend(before * len(route) + outcome for before in branch)
    return [tuple(outcomes) for outcomes in shared.values()]


def _decomposed_su4(a: int, b: int) -> list[tuple[str, *tuple[int, ...]]]:
    """The gates of a general two-qubit unitary, with the fewest CX."""
    local = [(name, qubit) for qubit in (a, b) for name in ("rz", "ry", "rz")]
    return [
        *local,
        ("cx", a, b),
        ("ry", a),
        ("rz", b),
        ("cx", b, a),
        ("ry", a),
        ("cx", a, b),
        *local,
    ]
