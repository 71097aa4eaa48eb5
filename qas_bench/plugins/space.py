"""The interface of a search space: what can be tried."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from qas_bench.circuits.circuit import Circuit, Section
from qas_bench.circuits.coupling import Coupling
from qas_bench.errors import Unsuitable
from qas_bench.learning.objectives import Objective
from qas_bench.plugins.base import Plugin
from qas_bench.plugins.choices import Choose, Chooser, all_samples, parts_by_path
from qas_bench.plugins.task import Task, require_objectives
from qas_bench.types import Array, Json

SpaceT = TypeVar("SpaceT", bound="Space")


@dataclass(frozen=True)
class SpaceContext:
    """What a space is told about the run and the task's inputs. `Space` documents the fields."""

    coupling: Coupling | None = None
    features: int = 0
    encoded: bool = False
    initial_state: Circuit | None = None
    particles: int | None = None
    spin_up: tuple[int, ...] = ()


class Space(Plugin, ABC):
    """A family of circuits, each named by a genotype. Write `sample` and `build`.

    A genotype is a JSON value (lists, not tuples), and no method changes one in place. If every
    choice is named after its place in the genotype, as `layers.0.gate` is, then mutation,
    crossover, enumeration and the Optuna strategies need nothing more.

    Attributes:
        qubits: The task's qubits; every circuit takes that many.
        reads: How many qubits the task reads.
        coupling: The run's `coupling=`, if it has one. A space whose circuits do not keep to it is
            declined.
        features: How many features each input row has for a `FeatureAngle`.
        encoded: Whether the task's inputs hold those features already, so that circuits need not.
        initial_state: The gates that make the task's only input, which are none for |0...0>.
            None if the task has other inputs.
        particles: The number of ones in that input, if the task conserves it.
        spin_up: The qubits that hold spin-up electrons, if the task conserves their number too.
        notes: What the space did that its user should know, to be shown and stored with the result.
    """

    kind = "space"

    coupling: Coupling | None = None
    features: int = 0
    encoded: bool = False
    initial_state: Circuit | None = None
    particles: int | None = None
    spin_up: tuple[int, ...] = ()
    notes: Sequence[str] = ()

    single_circuit: ClassVar[bool] = False
    """Whether the space holds one given circuit. With no cheaper candidate to go on to,
    `engine=auto` then simulates it however long that takes."""

    def __init__(
        self, qubits: int, reads: int = 1, context: SpaceContext | None = None, /, **options: Any
    ) -> None:
        self.qubits = qubits
        self.reads = reads
        if context:
            _apply_context(self, context)
        super().__init__(**options)

    @classmethod
    def for_task(cls, task: Task, coupling: Coupling | None = None, /, **options: Any) -> Self:
        """Make the space for `task`, as a search does. Its `setup` knows the task's inputs."""
        inputs = require_objectives(task)[0].inputs
        context = SpaceContext(
            coupling=coupling,
            features=inputs.features.shape[1],
            encoded=inputs.encoding.parameters > 0,
            initial_state=inputs.initial_state,
            particles=inputs.particles,
            spin_up=inputs.spin_up,
        )
        return make_space(cls, task.qubits, task.reads, context, options)

    @classmethod
    def suggested_settings(cls, settings: Mapping[str, Any]) -> Mapping[str, Any]:
        """Defaults for a new run on this space, nested as in `{"task": {"encoding": "circuit"}}`.

        What the user has set wins: option by option within `space`, `task` and `train`, and as a
        whole for any other setting, such as `penalty`. If the task lacks a suggested option or
        refuses its value, none of the suggestions is taken.

        Args:
            settings: What the user has set, nested. `task` has the options that were given, and
                `space` has all options of this space.
        """
        return {}

    @abstractmethod
    def sample(self, choose: Choose) -> Json:
        """A genotype, with every decision left to `choose(name, options)`."""

    @abstractmethod
    def build(self, genotype: Json) -> Circuit:
        """The circuit of a genotype, the same every time."""

    def describe(self, genotype: Json) -> str:
        """A readable description of a genotype."""
        return json.dumps(genotype)

    def sections(self, genotype: Json) -> Sequence[Section]:
        """The levels or layers of the genotype's circuit, in order, for `circuit.png` to show."""
        return ()

    def named_angles(self, angles: Array) -> dict[str, Json] | None:
        """The trained `angles` of a `single_circuit` by name, for `result.json`; or None."""
        return None

    def prepare_draws(self, objectives: Sequence[Objective], limits: Mapping[str, float]) -> None:
        """Adapt `draw` to what the task measures, and to the run's `limit.*`.

        A search calls this once, after `setup`. It skips circuits beyond its limits anyway.
        """

    def draw(self, rng: np.random.Generator) -> Json:
        """A random genotype."""
        return self.sample(Chooser(rng))

    def choices(self, genotype: Json) -> Mapping[str, Json]:
        """The choices, by name, from which `sample` makes `genotype`."""
        return parts_by_path(genotype)

    def mutate(self, genotype: Json, rng: np.random.Generator) -> Json:
        """A random neighbour: by default, one choice is made differently."""
        replay = Chooser(rng, self.choices(genotype))
        self.sample(replay)
        given = {name: value for name, (value, _) in replay.made.items()}
        free = [name for name, (_, options) in replay.made.items() if len(options) > 1]
        if free:
            name = free[rng.integers(len(free))]
            value, options = replay.made[name]
            other = options.index(value) + int(rng.integers(1, len(options)))
            given[name] = options[other % len(options)]
        return self.sample(Chooser(rng, given))

    def crossover(self, first: Json, second: Json, rng: np.random.Generator) -> Json:
        """A child of two genotypes: by default, each choice comes from either parent."""
        of_first, of_second = self.choices(first), self.choices(second)
        kept = {name: value for name, value in of_first.items() if rng.random() < 0.5}
        return self.sample(Chooser(rng, {**of_first, **of_second, **kept}))

    def extend(self, genotype: Json, rng: np.random.Generator) -> Json:
        """A random neighbour with more gates, preferably ones that do nothing at angle zero.

        Its training can then start where its parent's ended. By default, and where there is no
        room, this is any mutation.
        """
        return self.mutate(genotype, rng)

    def remove(self, genotype: Json, positions: Collection[int]) -> Json | None:
        """The genotype whose circuit lacks the gates at `positions`, or None if there is none."""
        return None

    def transfer(self, source: Self, genotype: Json, angles: Array) -> tuple[Json, Array]:
        """Carry a trained genotype of `source` over to this space, for `warm_start=`.

        `sizes=` and `Result.at_width` use it too. For `sizes=`, each new angle must be a copy of an
        old one, or zero.

        Args:
            source: The same kind of space, perhaps on another number of qubits.
            genotype: One of its genotypes.
            angles: The angles of its circuit, a row for each objective.

        Returns:
            A genotype of this space, and rows of angles for its circuit.

        Raises:
            Unsuitable: By default, if the numbers of qubits differ.
        """
        if source.qubits != self.qubits:
            raise Unsuitable(
                f"space={self.name} cannot carry a circuit from {source.qubits} qubits "
                f"to {self.qubits}"
            )
        return genotype, angles

    def enumerate(self) -> Iterator[Json]:
        """Every genotype that `sample` can give, in a fixed order."""
        return all_samples(self.sample)

    def size(self, limit: int = 100_000) -> int | None:
        """How many genotypes `enumerate` gives, or None if that is more than `limit`."""
        # The options along a random path multiply to an unbiased estimate of the size (Knuth),
        # which saves counting up to the limit in the many spaces that are far larger.
        rng = np.random.default_rng(0)
        paths = [Chooser(rng) for _ in range(16)]
        for path in paths:
            self.sample(path)
        sizes = [math.prod(len(options) for _, options in path.made.values()) for path in paths]
        if max(sizes) > 1000 * limit:
            return None
        count = sum(1 for _ in zip(range(limit + 1), self.enumerate(), strict=False))
        return count if count <= limit else None


class StepwiseSpace(Space):
    """A space whose genotypes can also be built one action at a time, from an empty one.

    Reinforcement learning, tree search and ADAPT need this. An action is a JSON value, and means
    the same for every genotype. It adds gates after those that are there, and their slots after
    the existing slots, so that trained angles carry over.
    """

    @abstractmethod
    def empty(self) -> Json:
        """The genotype from which all others are built. It offers every action there is."""

    @abstractmethod
    def actions(self, genotype: Json) -> Sequence[Json]:
        """The actions open to `genotype`, in a fixed order; none if it is complete."""

    @abstractmethod
    def apply(self, genotype: Json, action: Json) -> Json:
        """A new genotype: `genotype` after one of its actions."""


def make_space(
    kind: type[SpaceT], qubits: int, reads: int, context: SpaceContext, options: Mapping[str, Any]
) -> SpaceT:
    """A space of the class `kind` that knows `context` when its `setup` runs."""
    if kind.__init__ is Space.__init__:
        return kind(qubits, reads, context, **options)
    # A plugin's own constructor need not take the argument, and may read the attributes at once.
    space = kind.__new__(kind)
    _apply_context(space, context)
    kind.__init__(space, qubits, reads, **options)
    return space


def _apply_context(space: Space, context: SpaceContext) -> None:
    for name, value in vars(context).items():
        # A plugin may have a member of its own under a name that `Space` gained later.
        if getattr(type(space), name) is getattr(Space, name):
            setattr(space, name, value)


def notes_of(space: Space) -> list[str]:
    """The space's `notes`, unless it uses that name for something else."""
    notes: object = space.notes
    if not isinstance(notes, list | tuple):
        return []
    return [note for note in notes if isinstance(note, str)]


def with_pruned_slots(angles: Array, pruned: Sequence[int]) -> Array:
    """Rows of `angles` of a pruned circuit, with zeros put back in the sorted slots `pruned`."""
    positions = np.array(pruned, dtype=int) - np.arange(len(pruned))
    return np.insert(angles, positions, 0.0, axis=1)
