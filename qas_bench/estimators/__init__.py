"""scikit-learn estimators whose `fit` searches for a quantum circuit.

>>> from sklearn.datasets import make_circles
>>> X, y = make_circles(60, noise=0.05, factor=0.4, random_state=0)
>>> QASClassifier(budget=7, random_state=0).fit(X, y).score(X, y)
1.0
"""

from qas_bench.estimators.classifier import QASClassifier
from qas_bench.estimators.regressor import QASRegressor

__all__ = ["QASClassifier", "QASRegressor"]
