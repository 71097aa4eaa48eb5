"""The "two curves" data of Bowles, Ahmed and Schuld, "Better than classical? The subtle art of
benchmarking quantum machine learning models"."""

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from qas_tasks.classification.samples import Samples
from qas_tasks.classification.task import Classifier

_NOISE = 0.01


class TwoCurves(Classifier):
    """Points on a random curve against points on a shifted copy, which no plane separates.

    Each coordinate is a Fourier series of the position along the curve. The rows follow the
    recipe of Bowles et al., but are drawn here and are not those of their files.
    """

    class Options(Classifier.Options):
        dimensions: PositiveInt = 4
        """The coordinates of a point."""
        degree: PositiveInt = 5
        """The highest frequency. A higher one bends the curves more."""
        offset: NonNegativeFloat = 0.1
        """The shift between the curves in each coordinate."""
        rows: int = Field(300, ge=20, le=10**6)
        """How many points there are."""

    options: Options

    def load(self) -> Samples:
        options, rng = self.options, np.random.default_rng(0)
        amplitudes = rng.uniform(size=(2, options.degree + 1, options.dimensions))
        cosines, sines = amplitudes / np.linalg.norm(amplitudes)
        phases = np.outer(rng.uniform(0, np.pi, options.rows), np.arange(options.degree + 1))
        labels = np.arange(options.rows) % 2
        points = np.cos(phases) @ cosines + np.sin(phases) @ sines
        points += options.offset * labels[:, np.newaxis] + rng.normal(0, _NOISE, points.shape)
        columns = [f"x{i}" for i in range(options.dimensions)]
        # Rounded, so that the data's hash is the same on every machine.
        return Samples(points.round(5), labels, ("first", "second"), columns)
