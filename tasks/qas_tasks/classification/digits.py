"""The 8 x 8 handwritten digits that come with scikit-learn."""

from qas_tasks.classification.data_files import load_bundled
from qas_tasks.classification.options import Scaling
from qas_tasks.classification.samples import DigitClasses, Samples
from qas_tasks.classification.task import Classifier


class Digits(Classifier):
    """1,797 handwritten digits; by default even against odd, on 8 principal components."""

    class Options(Classifier.Options):
        classes: DigitClasses = "even_odd"  # type: ignore[assignment]
        """`even_odd`, `above_4`, `all`, or digits such as `[3,6]`; inner lists join digits."""
        scaling: Scaling = "none"
        """How pixels are scaled before the selection."""

    options: Options

    def load(self) -> Samples:
        values, labels = load_bundled("digits", "digits.csv.gz", header_lines=0)
        return Samples(values, labels, list("0123456789"), [f"pixel {i}" for i in range(64)])
