"""What the classifier and the regressor share: the search, and the circuit that it finds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.preprocessing import OrdinalEncoder
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from qas_bench.api.searches import search
from qas_bench.config.overrides import gathered, merged, nested
from qas_bench.learning.measurements import Probabilities
from qas_bench.plugins.registry import Registry
from qas_bench.types import Array

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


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
        return tags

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

    def _search(self, values: Array, labels: Array, classes: Sequence[str]) -> None:
        """Find and train the circuit, and fit its readout."""
        own = {"task.qubits": self.qubits, "budget": self.budget}
        own |= {"task.one_standard_error": self.one_standard_error, "seed": self._seed()}
        defaults = {"preset": "classifier", "out": False, "task.test": 0}
        given = nested(defaults | {key: v for key, v in own.items() if v is not None})
        settings = gathered(merged(given, nested(self.settings or {})))
        options = {key: value for key, value in settings["task"].items() if key != "name"}
        if options["readout"] != "linear":
            raise ValueError("the estimators need task.readout=linear")
        names = getattr(self, "feature_names_in_", [f"x{i}" for i in range(values.shape[1])])
        words = {
            column: [str(word) for word in encoder.categories_[0]]
            for column, encoder in self._encoders.items()
        }
        table: Any = Registry().get("task", "table")
        data = values, labels, classes, list(names), words
        self._task = table.in_memory(settings["seed"], *data, **options)
        result = search(**settings | {"task": self._task})
        self.model_, self.summary_ = result.model, result.summary
        self.best_score_ = result.best.fitness
        readout = self._task.readout(self.model_)
        self.coef_, self.intercept_ = _qubits_reversed(readout.weights.T), readout.intercept

    def _outputs(self, X: Any) -> Array:
        check_is_fitted(self)
        inputs = self._task.encode(self._checked(X, reset=False))
        everything = tuple(reversed(range(inputs.qubits)))
        outcomes = self.model_.measure(inputs, Probabilities(everything))
        return np.asarray(outcomes @ self.coef_.T + self.intercept_)

    def _checked(self, X: Any, *y: Any, reset: bool, **checks: Any) -> Any:
        """As `validate_data`, after a data frame's columns of words have been numbered."""
        frame = isinstance(X, pd.DataFrame)
        if reset:
            kinds = enumerate(X.dtypes if frame else ())
            self._encoders = {
                column: OrdinalEncoder(handle_unknown="use_encoded_value", unknown_value=-1).fit(
                    _words(X, column)
                )
                for column, kind in kinds
                if not pd.api.types.is_numeric_dtype(kind) and not _spells_numbers(X, column)
            }
        if self._encoders and np.shape(X)[1:] > (max(self._encoders),):
            named, X = frame, pd.DataFrame(X).copy()
            for column, encoder in self._encoders.items():
                codes = encoder.transform(_words(X, column))[:, 0]
                X.isetitem(column, np.where(X.iloc[:, column].isna(), np.nan, codes))
            X = X if named else X.to_numpy()
        checks |= {"dtype": np.float64, "ensure_all_finite": "allow-nan"}
        return validate_data(self, X, *y, reset=reset, ensure_min_samples=1 + reset, **checks)

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))


def _words(frame: pd.DataFrame, column: int) -> Array:
    return np.array([[str(cell)] for cell in frame.iloc[:, column]], dtype=object)


def _spells_numbers(frame: pd.DataFrame, column: int) -> bool:
    """Whether a column of Python objects holds numbers all the same."""
    return bool(pd.api.types.is_numeric_dtype(frame.iloc[:, column].infer_objects()))


def _qubits_reversed(rows: Array) -> Array:
    """`rows` of a number for each outcome, with qubit 0 as the lowest bit and not the highest."""
    qubits = rows.shape[1].bit_length() - 1
    tensor = rows.reshape(len(rows), *[2] * qubits)
    return tensor.transpose(0, *range(qubits, 0, -1)).reshape(rows.shape)
