"""The result of a finished search, in memory or read back from its folder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.formats import as_stored
from qas_bench.engines.simulation import exact_model
from qas_bench.errors import InputError
from qas_bench.learning.model import Model
from qas_bench.loop.display import as_html
from qas_bench.loop.setup import CheckedSettings, Setup, check
from qas_bench.loop.sizes import space_for, task_of_width
from qas_bench.loop.stored import relocated, stored_space, stored_task
from qas_bench.plugins.space import Space, with_pruned_slots
from qas_bench.plugins.task import Baseline, Task
from qas_bench.plugins.trial import Trial
from qas_bench.storage.files import read_json
from qas_bench.storage.folder import JOURNAL, RESULT, RunFolder
from qas_bench.storage.journal import read_journal
from qas_bench.storage.result import Summary

if TYPE_CHECKING:
    import optuna
    import pandas


@dataclass(frozen=True)
class Result:
    """A finished search. Only `task`, `space` and `at_width` run plugin code.

    Attributes:
        config: What `config.yaml` holds.
        summary: What `result.json` holds.
        trials: Every trial, in order.
        folder: The run folder, if one was written.

    Examples:
        >>> result = qb.search(strategy="random", task="iris", budget=3, runner="local", out=False)
        >>> result.to_dataframe()["status"].tolist()
        ['ok', 'ok', 'ok']
    """

    config: dict[str, Any]
    summary: dict[str, Any]
    trials: Sequence[Trial]
    folder: Path | None = None
    _live: Setup | None = field(default=None, compare=False)

    @cached_property
    def _summary(self) -> Summary:
        return Summary.from_json(self.summary, self.folder / RESULT if self.folder else RESULT)

    @property
    def best(self) -> Trial:
        """The winner: the highest score or, within a task's tolerance, the fewest CX."""
        return self.trials[self._summary.best.index]

    @property
    def metrics(self) -> dict[str, float]:
        """The winner's test metrics, sizes and training cost."""
        return dict(self._summary.best.metrics)

    @cached_property
    def circuit(self) -> Circuit:
        """The winning circuit."""
        return Circuit.from_json(self._summary.best.circuit)

    @property
    def model(self) -> Model:
        """The winning circuit with its trained angles, simulated exactly."""
        return self._model(self.circuit, self._summary.best.final_angles or self.best.angles)

    @property
    def smallest(self) -> Model:
        """The smallest circuit that is about as good as the winner, simulated exactly.

        It has no gates beyond the readout's light cone. `summary["smallest"]` has its metrics.
        """
        stored = self._summary.smallest
        if not stored:  # A run of an earlier version.
            return self.model
        return self._model(Circuit.from_json(stored.circuit), stored.final_angles)

    @property
    def baseline(self) -> Baseline | None:
        """The score of a trivial or classical method on the task."""
        stored = self._summary.baseline
        return stored.to_baseline() if stored else None

    @property
    def pareto(self) -> list[Trial]:
        """The Pareto front of the score and the second objective; empty without one."""
        return [self.trials[point.index] for point in self._summary.pareto or ()]

    @cached_property
    def task(self) -> Task:
        """The task as it was in the search.

        If its data has changed or gone since, it has only the state that it saved, which is
        enough to predict. Without such a state, that is an `InputError`.
        """
        if self._live:
            return self._live.task
        return stored_task(self._settings(), self._summary, self.folder)

    @cached_property
    def space(self) -> Space:
        """The space that was searched."""
        if self._live:
            return self._live.space
        return stored_space(self._settings(), self.task, self.folder)

    def at_width(self, qubits: int) -> Model:
        """The winner on another number of qubits, with the angles that it has. Nothing is trained.

        It is made for a search with `sizes=`, but works for any space that can change its width.

        Raises:
            Unsuitable: If the space cannot.

        Examples:
            >>> quick = {"budget": 5, "budget_unit": "trials", "out": False}
            >>> qb.search(preset="motif", **quick).at_width(60).circuit.qubits
            60
        """
        if isinstance(qubits, bool) or not isinstance(qubits, Integral) or qubits < 1:
            raise InputError(f"at_width takes a whole number of qubits from 1, not {qubits!r:.40}")
        source, best, qubits = self.space, self.best, int(qubits)
        initial_state = None
        if source.features or self._summary.initial_state:
            task = task_of_width(type(self.task), self.task.seed, dict(self.task.options), qubits)
            space = space_for(task, source)
            initial_state = space.initial_state
        else:  # Without the task, whose target may not fit in memory at this width.
            reads = qubits if source.reads == source.qubits else min(source.reads, qubits)
            space = type(source)(qubits, reads, **dict(source.options))
        angles = with_pruned_slots(self.model.angles, best.pruned)
        genotype, angles = space.transfer(source, best.genotype, angles)
        return replace(exact_model(space.build(genotype), angles), initial_state=initial_state)

    def to_dataframe(self) -> pandas.DataFrame:
        """A data frame with a row for each trial: its score, metrics, cost and genotype."""
        import pandas

        first = "round", "status", "score", "loss"
        last = "evaluations", "seconds", "error", "genotype"
        rows = [
            {key: getattr(trial, key) for key in first}
            | trial.metrics
            | {key: getattr(trial, key) for key in last}
            for trial in self.trials
        ]
        return pandas.DataFrame(rows).rename_axis("trial")

    def to_optuna(self, storage: str, name: str | None = None) -> optuna.Study:
        """Copy the trials into an Optuna storage, which optuna-dashboard can show.

        Args:
            storage: Its address, such as `sqlite:///trials.db`.
            name: The name of the new study; by default what was run.

        Returns:
            The study. A trial's parameters are its circuit's sizes and its genotype's choices.
        """
        from qas_bench.loop.optuna_export import export

        return export(self.trials, self.config, storage, name or self._summary.title)

    def _repr_html_(self) -> str:
        return as_html(self._summary, self.model._repr_png_())

    def _settings(self) -> CheckedSettings:
        config = relocated(self.config, self.folder) if self.folder else self.config
        return check(as_stored(config))

    def _model(self, circuit: Circuit, angles: Sequence[Sequence[float]]) -> Model:
        stored = self._summary.initial_state
        initial_state = Circuit.from_json(stored) if stored else None
        factors = None if self._summary.searched else self.config["space"].get("factors")
        model = exact_model(circuit, angles)
        return replace(model, initial_state=initial_state, factors=factors or ())

    def __repr__(self) -> str:
        summary = self._summary
        names = f"strategy={summary.strategy}, space={summary.space}, task={summary.task}"
        return f"Result({names}, trials={len(self.trials)}, best score={self.best.score:.6g})"


def read_result(path: Path) -> Result:
    """The finished run in the folder `path`, or an `InputError` if it is damaged or unfinished."""
    config = RunFolder(path).settings()
    trials, _ = read_journal(path / JOURNAL)
    if not (path / RESULT).exists():
        raise InputError(f"{path} is unfinished, with {len(trials)} trials; `resume` completes it")
    result = Result(config, read_json(path / RESULT), trials, path)
    summary = result._summary
    try:
        if summary.trials != len(trials):
            raise ValueError(f"it counts {summary.trials} trials, the journal {len(trials)}")
        rivals = [result.best] if summary.tolerance else trials
        if summary.best.score != max(trial.fitness for trial in rivals):
            raise ValueError("its best score is not the journal's")
        _ = result.best, result.circuit, result.pareto  # Each raises if its part is damaged.
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{path / RESULT} is damaged: {error}") from None
    return result
