"""The base class of the scikit-learn classifier and regressor."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from qas_bench.api.searches import search
from qas_bench.config.overrides import gathered, merged, nested
from qas_bench.config.plugin import installed
from qas_bench.estimators.columns import FrameColumns
from qas_bench.estimators.weights import WeightedRows, weighted_rows
from qas_bench.learning.measurements import Probabilities
from qas_bench.types import Array

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_IMPORTANCE_ROWS = 256


class QASEstimator(BaseEstimator):  # type: ignore[misc]
    """Runs `preset=classifier` on rows in memory. `QASClassifier` describes the arguments."""

    def __init__(
        self,
        *,
        qubits: int | None = None,
        budget: int | None = None,
        one_standard_error: bool = False,
        settings: Mapping[str, Any] | None = None,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.qubits = qubits
        self.budget = budget
        self.one_standard_error = one_standard_error
        self.settings = settings
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "intercept_")

    @property
    def coef_(self) -> Array:
        """The readout's weight on each outcome of the circuit. These are not the features."""
        check_is_fitted(self)
        # `SelectFromModel` and `RFE` take any `coef_` to have a column for each feature, and no tag
        # says otherwise. Only where `hasattr` finds none do they use `feature_importances_`. Since
        # `coef_` is public and must stay, the caller is all that can tell the two uses apart.
        if sys._getframe(1).f_globals.get("__name__", "").startswith("sklearn.feature_selection"):
            raise AttributeError("coef_ weighs outcomes, not features; use feature_importances_")
        return self._coef

    @coef_.setter
    def coef_(self, weights: Array) -> None:
        self._coef = weights

    @cached_property
    def feature_importances_(self) -> Array:
        """How much the outputs change when each feature is shuffled among training rows.

        These are mean squares, scaled to sum to 1.
        """
        check_is_fitted(self)
        rows = self._importance_rows
        outputs = self._outputs_of(rows)
        order = np.random.default_rng(0).permutation(len(rows))
        changes = np.zeros(rows.shape[1])
        for column in range(rows.shape[1]):
            shuffled = rows.copy()
            shuffled[order, column] = rows[np.roll(order, 1), column]
            changes[column] = np.mean((self._outputs_of(shuffled) - outputs) ** 2)
        return np.asarray(changes / (changes.sum() or 1.0))

    def circuit_inputs(self, X: Any) -> Array:
        """The preprocessed rows of `X`. Column i is the circuit's parameter `x[i]`."""
        check_is_fitted(self)
        return np.array(self._task.encode(self._checked(X, reset=False)).features)

    def to_qiskit(self) -> QuantumCircuit:
        """The trained circuit, whose free parameters `x` take a row of `circuit_inputs`.

        With p the probabilities of its outcomes in Qiskit's order, as `Statevector.probabilities`
        gives them, the model's outputs are `coef_ @ p + intercept_`.
        """
        check_is_fitted(self)
        return self.model_.to_qiskit()

    def _search(self, rows: WeightedRows, classes: Sequence[str]) -> None:
        """Find and train the circuit, and fit its readout."""
        values, labels, weights = rows
        own = {"task.qubits": self.qubits, "budget": self.budget}
        own |= {"task.one_standard_error": self.one_standard_error, "seed": self._seed()}
        defaults = {"preset": "classifier", "out": False, "task.test": 0}
        given = nested(defaults | {key: v for key, v in own.items() if v is not None})
        settings = gathered(merged(given, nested(self.settings or {})))
        options = {key: value for key, value in settings["task"].items() if key != "name"}
        if options["readout"] != "linear":
            raise ValueError("the estimators need task.readout=linear")
        names = getattr(self, "feature_names_in_", [f"x{i}" for i in range(values.shape[1])])
        # The core imports no plugin, so the task for rows in memory comes by entry point.
        task_class = installed().select(group="qas_bench.estimators")["task"].load()
        data = values, labels, classes, list(names), self._columns.categories, weights
        self._task = task_class(settings["seed"], *data, **options)
        result = search(**settings | {"task": self._task})
        self.model_, self.summary_ = result.model, result.summary
        self.best_score_ = result.best.fitness
        self._importance_rows = values[:: math.ceil(len(values) / _IMPORTANCE_ROWS)].copy()
        readout = self._task.readout(self.model_)
        self.coef_, self.intercept_ = _qubits_reversed(readout.weights.T), readout.intercept

    def _outputs(self, X: Any) -> Array:
        check_is_fitted(self)
        return self._outputs_of(self._checked(X, reset=False))

    def _outputs_of(self, values: Array) -> Array:
        inputs = self._task.encode(values)
        everything = tuple(reversed(range(inputs.qubits)))
        outcomes = self.model_.measure(inputs, Probabilities(everything))
        return np.asarray(outcomes @ self.coef_.T + self.intercept_)

    def _checked(self, X: Any, *y: Any, reset: bool, **checks: Any) -> Any:
        """As `validate_data`, after `X` has been made dense and its categories numbered."""
        if reset:
            self._columns = FrameColumns(X)
        checks |= {"dtype": np.float64, "ensure_all_finite": "allow-nan"}
        checks["ensure_min_samples"] = 2 if reset else 1
        numbers = self._columns.as_numbers(X)
        return validate_data(self, numbers, *y, reset=reset, **checks)

    def _training_rows(self, X: Any, y: Any, sample_weight: Any, **checks: Any) -> WeightedRows:
        """Forget the last fit, so that a failure leaves none, and check the rows of the next."""
        for name in ("model_", "intercept_", "feature_importances_"):
            self.__dict__.pop(name, None)
        values, y = self._checked(X, y, reset=True, **checks)
        return weighted_rows(values, y, sample_weight)

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))


def _qubits_reversed(rows: Array) -> Array:
    """Reorder the outcomes in each of `rows` so that qubit 0 is the lowest bit, as in Qiskit."""
    qubits = rows.shape[1].bit_length() - 1
    tensor = rows.reshape(len(rows), *[2] * qubits)
    return tensor.transpose(0, *range(qubits, 0, -1)).reshape(rows.shape)
