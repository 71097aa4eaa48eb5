"""Fisher's Iris flowers."""

from pydantic import PositiveFloat, PositiveInt

from qas_tasks.classification.data_files import load_bundled
from qas_tasks.classification.samples import Classes, Samples
from qas_tasks.classification.task import Classifier

_SPECIES = ("setosa", "versicolor", "virginica")
_COLUMNS = ("sepal length", "sepal width", "petal length", "petal width")


class Iris(Classifier):
    """Iris species from four measurements: the smallest task, good for trying things."""

    class Options(Classifier.Options):
        classes: Classes = ("versicolor", "virginica")
        """Two of setosa, versicolor and virginica (or of 0, 1 and 2), or `all`."""
        features: PositiveInt | None = 4
        """The most features to encode. On 2 qubits, each takes two of the four."""
        test: PositiveFloat | None = 1 / 3
        """Test rows, as a share or a number of all 150."""

    options: Options

    def load(self) -> Samples:
        return Samples(*load_bundled("iris", "iris.csv", header_lines=1), _SPECIES, _COLUMNS)
