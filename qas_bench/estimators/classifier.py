"""The scikit-learn classifier."""

from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from qas_bench.estimators.base import QASEstimator
from qas_bench.types import Array


class QASClassifier(ClassifierMixin, QASEstimator):  # type: ignore[misc]
    """A quantum circuit with a linear readout, whose architecture `fit` searches for.

    It scales the features itself, and takes missing values and a data frame's categorical columns.
    The circuit is simulated exactly, in this process.

    Args:
        qubits: The most qubits to use, up to 12; by default 9.
        budget: The most circuits to try; by default all that the preset has.
        one_standard_error: Whether to keep the circuit of fewest CX whose score is within one
            standard error of the best, and not the best.
        settings: Further settings of `qas_bench.search`, such as `{"task.balanced": True}`.
        random_state: The seed of the search.

    Attributes:
        classes_: The labels, sorted.
        model_: The trained circuit, a `qas_bench.Model`.
        coef_: The readout's weight on each outcome, a row per class; one row for two classes.
        intercept_: The readout's constant for each row of `coef_`.
        feature_importances_: How much the outputs depend on each feature. `SelectFromModel` and
            `RFE` use these.
        best_score_: The circuit's leave-one-out score in the search: one less the squared error.
        summary_: The search's `result.json`, with the trade-off of score against size.

    Examples:
        >>> from sklearn.datasets import load_iris
        >>> X, y = load_iris(return_X_y=True)
        >>> QASClassifier(budget=7, random_state=0).fit(X, y).predict(X[::50]).tolist()
        [0, 1, 2]
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Search for a circuit that predicts the classes `y` of the rows `X`.

        Args:
            X: An array, a sparse matrix or a data frame.
            y: A class for each row.
            sample_weight: How much each row counts in the search's score and in the fit. Only
                their ratios matter, and a row of weight 0 is left out.

        Raises:
            ValueError: If the data or a setting is unusable, or there are not 2 to 32 classes.
        """
        rows = self._training_rows(X, y, sample_weight)
        check_classification_targets(rows.labels)
        self.classes_, labels = np.unique(rows.labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y has only one class, and a classifier needs two or more")
        self._search(rows._replace(labels=labels), [str(name) for name in self.classes_])
        return self

    def decision_function(self, X: Any) -> Array:
        """The readout's output for each row and class; for two classes, the second's log odds."""
        outputs = self._outputs(X)
        return outputs[:, 0] if len(self.classes_) == 2 else outputs

    def predict_proba(self, X: Any) -> Array:
        """The probability of each of `classes_` per row, calibrated on leave-one-out outputs."""
        outputs = self._outputs(X)
        if len(self.classes_) == 2:
            outputs = np.column_stack([np.zeros(len(outputs)), outputs])
        return np.asarray(softmax(outputs, axis=1))

    def predict(self, X: Any) -> Array:
        """The likeliest class of each row."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])
