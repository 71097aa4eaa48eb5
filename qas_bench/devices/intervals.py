"""Confidence intervals of measured figures, by a bootstrap of the shots."""

from collections.abc import Mapping, Sequence

import numpy as np

REDRAWS = 100
_STANDARD_ERRORS = 1.984
"""Student's t for 95%, with a spread that is estimated from `REDRAWS` values."""
_ACCURACY_WIDENING = 1.5**0.5
"""A row that is right half the time has variance 1/4. Its redraws lean to the side that was seen,
and show 1/6 on average. No row is underrated more, so an accuracy's margin is widened by this."""


def intervals(
    measured: Mapping[str, float], redrawn: Sequence[Mapping[str, float]]
) -> dict[str, list[float]]:
    """For each `measured` figure its 95% interval, from the figures of `redrawn` shots.

    The redraws give the width alone. They hold the shot noise twice, once from the device and
    once from the redrawing, so their quantiles are off centre: an accuracy comes out too low.
    """
    bounds = {}
    for name, value in measured.items():
        draws = np.array([figures.get(name, value) for figures in redrawn])
        margin = _STANDARD_ERRORS * float(np.std(draws - value, ddof=1))
        if "accuracy" in name:
            margin *= _ACCURACY_WIDENING
        low, high = value - margin, value + margin
        if all(0 <= each <= 1 for each in (value, *draws)):  # A share, such as an accuracy.
            low, high = max(low, 0.0), min(high, 1.0)
        bounds[name] = [low, high]
    return bounds
