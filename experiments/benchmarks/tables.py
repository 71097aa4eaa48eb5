"""The default estimators beside tuned scikit-learn models, on tables that they were not tuned on.

    QAS_BENCH_DATA=... python experiments/benchmarks/tables.py [classes] [numbers]

Each table is split three times at random, with up to 300 rows to fit on and the rest to test.
The figures are the mean test accuracy or R², and the CPU time of one of our fits.
"""

import os
import time
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
from clock import run_parts
from sklearn import datasets
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR

from qas_bench.estimators import QASClassifier, QASRegressor
from qas_tasks.classification.table import Table

SPLITS = 3
GRID = {"C": [0.1, 1, 10, 100], "gamma": [0.001, 0.01, 0.1, 1, 10]}
FILES = {
    "banknote_authentication.csv": -1,
    "breast-cancer-wisconsin.data": -1,
    "Cryotherapy.csv": -1,
    "heart_disease.csv": -1,
    "penguins.csv": "species",
    "SomervilleHappinessSurvey2015.csv": 0,
    "winequality-red.csv": -1,
}


def from_file(name):
    samples = Table(path=Path(os.environ["QAS_BENCH_DATA"], "wild", name), label=FILES[name]).load()
    return samples.values, samples.labels


def spirals(rows=1000):
    rng = np.random.default_rng(0)
    turn, labels = 3 * np.pi * np.sqrt(rng.random(rows)), np.arange(rows) % 2
    points = turn * np.exp(1j * (turn + np.pi * labels))
    return np.column_stack([points.real, points.imag]) + 0.6 * rng.normal(size=(rows, 2)), labels


def compare(tables, ours, rivals):
    print(f"{'':36}{'ours':>8}", *(f"{name:>8}" for name in rivals), "   CPU s")
    means = []
    for name, (x, y) in tables.items():
        scores, seconds = [], 0.0
        for seed in range(SPLITS):
            size = min(300, 7 * len(y) // 10)
            x_fit, x_test, y_fit, y_test = train_test_split(
                x, y, train_size=size, random_state=seed
            )
            started = time.process_time()
            fitted = [clone(ours).fit(x_fit, y_fit)]
            seconds += (time.process_time() - started) / SPLITS
            for rival in rivals.values():
                prepared = make_pipeline(SimpleImputer(), StandardScaler(), clone(rival))
                fitted.append(prepared.fit(x_fit, y_fit))
            scores.append([model.score(x_test, y_test) for model in fitted])
        means.append(np.mean(scores, axis=0))
        print(f"{name:35}", *(f"{mean:8.3f}" for mean in means[-1]), f"{seconds:8.1f}", flush=True)
    print(f"{'mean':35}", *(f"{mean:8.3f}" for mean in np.mean(means, axis=0)))


def classes():
    tables = {name: from_file(name) for name in FILES} | {
        "circles": datasets.make_circles(1000, noise=0.15, factor=0.6, random_state=0),
        "spirals": spirals(),
        "clusters": datasets.make_classification(1000, n_informative=5, random_state=0),
    }
    rivals = {"SVC": GridSearchCV(SVC(), GRID), "logistic": LogisticRegression(max_iter=1000)}
    compare(tables, QASClassifier(random_state=0), rivals)


def numbers():
    tables = {
        "diabetes": datasets.load_diabetes(return_X_y=True),
        "Friedman 1": datasets.make_friedman1(1000, noise=1, random_state=0),
        "Friedman 3": datasets.make_friedman3(1000, noise=0.1, random_state=0),
    }
    svr = TransformedTargetRegressor(GridSearchCV(SVR(), GRID), transformer=StandardScaler())
    compare(tables, QASRegressor(random_state=0), {"SVR": svr, "ridge": RidgeCV()})


if __name__ == "__main__":
    run_parts(__doc__, {"classes": classes, "numbers": numbers})
