"""The interface of a task: what is good."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from qas_bench.errors import InputError, MissingData
from qas_bench.learning.model import Model
from qas_bench.learning.objectives import Objective
from qas_bench.plugins.base import Plugin
from qas_bench.types import Json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TaskT = TypeVar("TaskT", bound="Task")


@dataclass(frozen=True)
class Baseline:
    """The score of a trivial or classical method, to compare circuits with.

    Attributes:
        name: The method.
        score: Its score, as the task scores circuits.
        metrics: Its test metrics, named as in the task's `report`.
        others: Further methods to show beside it.
    """

    name: str
    score: float
    metrics: Mapping[str, float] = field(default_factory=dict)
    others: Sequence[Baseline] = ()


class Task(Plugin, ABC):
    """A problem that circuits are trained on and scored by.

    Set `qubits` in `setup`, and write `objectives` and `score`. Those two steer the search, so
    they use training and validation data alone. Test data and exact answers belong in `report`
    and `baseline`, which run after it. A task is pickled to reach its workers, with whatever
    `setup` has loaded.

    Attributes:
        seed: The run's seed, for splits. Tasks with equal options and seed are equal.
        qubits: The qubits that candidate circuits act on.
        reads: How many readout qubits the task takes from a circuit.
        data_hash: Identifies the source data, whatever the seed. Runs on other data are neither
            resumed nor ranked together. Empty if the options say everything.
        smallest_difference: The least gap in the score, or in `test_metric`, that matters. A
            leaderboard calls a smaller one a tie, however significant it is.
        test_metric: The figure of `report` that is measured on test data, by which a leaderboard
            ranks first. Put a minus before its name if lower is better. By default it is the main
            figure, if that is called `test_accuracy` or `test_r2`.
        test_split: Identifies the rows of the data that are kept for testing; empty if there are
            none. `warm_start=` needs the same on the same data. By default the seed stands for it.
        facts: JSON about the data (rows, class counts), stored with the result.
        notes: What the task did that its user should know (a column dropped, cells imputed).
    """

    kind = "task"

    qubits: int
    reads: int = 1
    data_hash: str = ""
    smallest_difference: float = 0.0
    test_metric: str | None = None
    test_split: str | None = None

    max_qubits_option: ClassVar[str | None] = None
    """The name of an option that limits the task's qubits, if the task can choose their number.
    Unless the user sets that option, a run on a device sets it to what the device can take."""

    _missing_data: str | None = None

    def __init__(self, seed: int = 0, missing_data: str | None = None, /, **options: Any) -> None:
        """With `missing_data`, the reason why the data cannot be loaded, `setup` is not run."""
        if missing_data:
            self._missing_data = missing_data
        self.seed = seed
        self.facts: dict[str, Json] = {}
        self.notes: list[str] = []
        super().__init__(**options)

    def _runs_setup(self) -> bool:
        return not self._missing_data

    if not TYPE_CHECKING:  # A type checker would take any attribute to exist.

        def __getattr__(self, name: str) -> Any:
            """Without its data, a task lacks what `setup` sets. Say why."""
            if self._missing_data:
                raise MissingData(f"this needs the task's data, but {self._missing_data}")
            return getattr(super(), "__getattr__", super().__getattribute__)(name)

    @abstractmethod
    def objectives(self) -> Sequence[Objective]:
        """What to train on: usually one objective. Each of several gets angles of its own."""

    @abstractmethod
    def score(self, model: Model) -> float:
        """How good a trained circuit is. Higher is better."""

    def training(self) -> Mapping[str, Any]:
        """Defaults for the `train.*` settings that suit this task."""
        return {}

    def report(self, model: Model) -> Mapping[str, float]:
        """The final metrics of the winner, such as `test_accuracy`, the main one first.

        It may add warnings on `model` to `notes`. A run stores those on its winner.
        """
        return {}

    def baseline(self) -> Baseline | None:
        """The score of a trivial or classical method. It is shown beside the result."""
        return None

    def figures(self, model: Model) -> Mapping[str, Figure]:
        """Plots of the winner, saved in the run folder under their names."""
        return {}

    def acceptable_score(self, best: float) -> float | None:
        """The lowest score within the task's tolerance, given the `best` that has been found.

        The winner is then the circuit of fewest CX that reaches it. With None, or if no circuit
        does, the winner is the one with the highest score.
        """
        return None

    @classmethod
    def circuit_encoding(
        cls, qubits: int, features: int, products: Sequence[Sequence[int]]
    ) -> Mapping[str, Any] | None:
        """The options with which this task leaves the encoding of its data to the circuit.

        `evaluate` uses them for a circuit with a feature map. With None, the task has no data.

        Args:
            qubits: The circuit's qubits.
            features: How many features each row of the inputs must start with.
            products: For each further column of a row, the features whose product it is.
        """
        return None

    def with_rows(self, rows: int) -> Task:
        """This task, with `score` and `report` reading at most `rows` rows of each set of data.

        `hardware rows=N` asks for it, since a device bills every row. The choice of rows is fixed.
        """
        return self

    def combined_score(self, scores: Mapping[int, float]) -> float:
        """One score from the `scores` at each number of qubits in `sizes=`; by default the mean."""
        return sum(scores.values()) / len(scores)

    def standard_error(self, score: float) -> float:
        """How far `score` would move on other validation data; 0 if it is exact.

        A run also saves the smallest circuit that scores within this of the best.
        """
        return 0.0

    def score_error(self, score: float, best: float) -> float | None:
        """The error that `score` stands for, such as the infidelity, given the `best` found.

        A run's trade-off then shows the error in place of the score.
        """
        return None

    def final_training(self) -> tuple[Objective, int] | None:
        """An objective on which the winner is trained further, and for how many steps.

        It usually adds the validation rows to the training rows. The angles that it gives
        replace those of the first objective.
        """
        return None

    def saved_state(self) -> Mapping[str, Any] | None:
        """The state that predictions need besides the circuit, such as fitted preprocessing.

        It holds JSON and NumPy arrays, and is stored in the run folder when the search ends.
        """
        return None

    def load_saved_state(self, state: Mapping[str, Any]) -> None:
        """Restore `saved_state`. If the data is gone or changed, `setup` has not been run."""

    def saved_files(self) -> Mapping[str, str]:
        """Text files for the run folder by name, such as a Hamiltonian that the task computed."""
        return {}


def task_without_data(
    kind: type[TaskT], seed: int, options: Mapping[str, Any], reason: str
) -> TaskT:
    """A task whose `setup` has not run, because of `reason`. It can still load a saved state."""
    if kind.__init__ is Task.__init__:
        return kind(seed, reason, **options)
    # A plugin's own constructor need not take the argument.
    task = kind.__new__(kind)
    task._missing_data = reason
    kind.__init__(task, seed, **options)
    return task


def require_objectives(task: Task) -> Sequence[Objective]:
    """The task's objectives, or an `InputError` if it gives something else."""
    objectives = task.objectives()
    listed = isinstance(objectives, Sequence) and objectives
    if not listed or not all(isinstance(objective, Objective) for objective in objectives):
        raise InputError(f"{task.name}.objectives must return a list of Objectives")
    return objectives
