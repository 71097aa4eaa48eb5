"""The conformance check of a space."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.definitions import GateDefinition
from qas_bench.plugins.choices import Chooser
from qas_bench.plugins.space import Space, StepwiseSpace
from qas_bench.plugins.task import Task
from qas_bench.testing.basics import calling, checked_class, require, require_json
from qas_bench.types import Json

T = TypeVar("T")

MAX_ENUMERATED = 500
"""Spaces up to this size are enumerated in full."""
MAX_CHECKED_GATE_QUBITS = 8


def check_space(
    plugin: type[Space] | str,
    options: Mapping[str, Any] | None = None,
    *,
    qubits: int = 4,
    reads: int = 1,
    samples: int = 20,
    task: Task | None = None,
) -> None:
    """Check a space on `samples` random genotypes and on their descendants.

    Whatever an operator returns must survive JSON, build a valid circuit, and follow from the
    operator's arguments alone, which it leaves as they were. Defined gates must agree with their
    generators. With `task`, the space is made for that, in place of `qubits` and `reads`.
    """
    options = options or {}
    kind = checked_class(plugin, "space", options)
    with calling("setup"):
        space, twin = (
            kind.for_task(task, None, **options) if task else kind(qubits, reads, **options)
            for _ in range(2)
        )
    drawn = [_check_sampling(space, seed) for seed in range(samples)]
    descendant, moved = drawn[0], False
    for seed, genotype in enumerate(drawn):
        _checked_call(space, twin, "draw", [], seed)
        moved |= _checked_call(space, twin, "mutate", [genotype], seed) != genotype
        descendant = _checked_call(space, twin, "crossover", [descendant, genotype], seed)
        for operator in ("extend", "mutate"):
            descendant = _checked_call(space, twin, operator, [descendant], seed)
        _check_removal(space, genotype, seed)
    require(
        moved or all(genotype == drawn[0] for genotype in drawn),
        f"mutate changed none of {samples} genotypes",
    )
    _check_enumeration(space, drawn)
    for definition in {gate.name for genotype in drawn for gate in space.build(genotype).gates}:
        if isinstance(definition, GateDefinition):
            _check_definition(definition)
    if isinstance(space, StepwiseSpace):
        _check_steps(space, samples)


def _check_steps(space: StepwiseSpace, steps: int) -> None:
    rng = np.random.default_rng(0)
    with calling("empty or actions"):
        genotype = space.empty()
        every = list(space.actions(genotype))
    require(every, "the empty genotype must offer every action, and offers none")
    require_json(every, "actions")
    for _ in range(steps):
        before, copy = _built(space, genotype, "empty or apply"), deepcopy(genotype)
        with calling(f"actions or apply, on {genotype!r:.200},"):
            if not (actions := space.actions(genotype)):
                return
            action = actions[int(rng.integers(len(actions)))]
            child = space.apply(copy, action)
        require(copy == genotype, "apply changes its genotype in place; change a copy")
        require(action in every, f"the empty genotype does not offer the action {action!r:.80}")
        after = _built(space, genotype := child, "apply")
        require(
            after.gates[: len(before.gates)] == before.gates and after != before,
            f"the action {action!r:.80} must add gates at the end, and change no other",
        )


def _check_definition(gate: GateDefinition) -> None:
    if gate.generators and gate.shape.qubits <= MAX_CHECKED_GATE_QUBITS:
        from scipy.linalg import expm

        angles = np.random.default_rng(0).uniform(-2, 2, gate.shape.angles)
        claimed = expm(-1j * np.tensordot(angles, gate.generator_matrices(), axes=1))
        require(
            np.isclose(abs(np.vdot(claimed, gate.matrix(angles))), len(claimed)),
            f"the decomposition of the gate {gate} is not exp(-i Σ θ G) of its generators",
        )


def _check_sampling(space: Space, seed: int) -> Json:
    chooser = Chooser(np.random.default_rng(seed))

    def choose(name: str, options: Sequence[T]) -> T:
        require(name not in chooser.made, f"sample makes two choices called {name!r}; number them")
        return chooser(name, options)

    with calling("sample"):
        genotype = space.sample(choose)
        again = space.sample(Chooser(np.random.default_rng(seed)))
    _built(space, genotype, "sample")
    require(again == genotype, "sample is random on its own: leave every decision to `choose`")
    with calling(f"choices({genotype!r:.200})"):
        given = space.choices(genotype)
        replayed = space.sample(Chooser(np.random.default_rng([seed, 1]), given))
    lost = [name for name, (value, _) in chooser.made.items() if given.get(name) != value]
    require(
        replayed == genotype,
        f"the choices {lost[:3]} cannot be read back from {genotype!r:.200}. Name each choice "
        "after its place in the genotype, as in 'layers.0.gate', or define `choices`",
    )
    return genotype


def _checked_call(space: Space, twin: Space, method: str, parents: list[Json], seed: int) -> Json:
    """Call `method` on `parents`, and check that an equal space returns the same genotype."""
    operators: list[Callable[..., Json]] = [getattr(space, method), getattr(twin, method)]
    copies = deepcopy(parents)
    with calling(f"{method} on {parents!r:.200}"):
        child, again = (call(*copies, np.random.default_rng(seed)) for call in operators)
    require(copies == parents, f"{method} changes a genotype in place; change a copy")
    circuit = _built(space, child, method)
    require(again == child, f"{method} is random on its own: draw from the `rng` it is given")
    require(
        _built(twin, child, method) == circuit,
        f"build gives different circuits for {child!r:.200}; put every decision in the genotype",
    )
    return child


def _built(space: Space, genotype: Json, source: str) -> Circuit:
    require_json(genotype, source)
    copy = deepcopy(genotype)
    with calling(f"build, on {genotype!r:.200} from {source},"):
        circuit = space.build(copy)
    require(copy == genotype, "build changes its genotype in place; change a copy")
    require(isinstance(circuit, Circuit), f"build gave {circuit!r:.80}, not a Circuit")
    require(
        circuit.qubits == space.qubits,
        f"build gave a circuit of {circuit.qubits} qubits for a task of {space.qubits}; "
        "use `self.qubits`, and ancillas for any more",
    )
    with calling(f"describe({genotype!r:.200})"):
        require(isinstance(space.describe(genotype), str), "describe must return a string")
    return circuit


def _check_removal(space: Space, genotype: Json, seed: int) -> None:
    kept = [(gate.name, gate.qubits) for gate in space.build(genotype).gates]
    if not kept:
        return
    position = seed % len(kept)
    del kept[position]
    with calling(f"remove({genotype!r:.200}, [{position}])"):
        smaller = space.remove(genotype, [position])
    if smaller is not None:
        require(
            [(gate.name, gate.qubits) for gate in _built(space, smaller, "remove").gates] == kept,
            f"remove({genotype!r:.200}, [{position}]) must drop that gate alone, or return None",
        )


def _check_enumeration(space: Space, drawn: list[Json]) -> None:
    with calling("size or enumerate"):
        size = space.size(MAX_ENUMERATED)
        listed = list(islice(space.enumerate(), 5 if size is None else MAX_ENUMERATED + 1))
    for genotype in listed:
        _built(space, genotype, "enumerate")
    if size is not None:
        require(size == len(listed), f"size is {size}, but enumerate gives {len(listed)}")
        for genotype in drawn:
            require(genotype in listed, f"enumerate leaves out {genotype!r:.200}")
