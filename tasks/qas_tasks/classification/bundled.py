"""The small data sets that come with scikit-learn."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

import qas_bench as qb


def bundled(name: str, file: str, header_lines: int) -> tuple[qb.Array, qb.Array]:
    """The values and labels of scikit-learn's `load_NAME`.

    They are read from its `file` if that is there, which saves the second that its import takes.
    """
    spec = find_spec("sklearn")
    path = Path((spec and spec.origin) or "").parent / "datasets" / "data" / file
    if path.is_file():
        table = np.loadtxt(path, delimiter=",", skiprows=header_lines)
        return table[:, :-1], table[:, -1].astype(int)
    from sklearn import datasets

    values, labels = getattr(datasets, f"load_{name}")(return_X_y=True)
    return values, labels
