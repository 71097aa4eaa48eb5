"""The 64 x 64 grid of fields in Lourens et al., and the points at which a circuit is scored."""

import numpy as np

import qas_bench as qb

H1 = np.linspace(0, 1.6, 64)
H2 = np.linspace(-1.6, 1.6, 64)

BOUNDARY_H1 = np.linspace(0.1, 1.5, 10)
UPPER_H2 = (0.8439, 0.6636, 0.5033, 0.3631, 0.2229, 0.09766, -0.02755, -0.1377, -0.2479, -0.3531)
LOWER_H2 = (-1.004, -1.0009, -1.024, -1.049, -1.079, -1.109, -1.154, -1.225, -1.285, -1.35)
"""The edges of the SPT phase on an infinite chain, as Lourens et al. draw them."""

FITNESS_COLUMNS = (4, 10, 16, 22, 28, 35, 41, 47, 53, 59)
TEST_COLUMNS = (7, 13, 19, 25, 32, 38, 44, 50, 56)
"""Indices into `H1`: the paper's, which stand for `BOUNDARY_H1`, and those halfway between."""


def scored_points(columns: tuple[int, ...]) -> tuple[qb.Array, qb.Array]:
    """Rows of (h1, h2), and for each its region: "in", "middle" or "out".

    A column has two points on each side of each boundary, and two halfway between the boundaries.
    """
    points, regions = [], []
    for column in columns:
        low, high = (
            int(np.searchsorted(H2, np.interp(column, FITNESS_COLUMNS, edge)))
            for edge in (LOWER_H2, UPPER_H2)
        )
        pairs = [
            ("out", low - 2),
            ("in", low),
            ("middle", (low + high) // 2 - 1),
            ("in", high - 2),
            ("out", high),
        ]
        for region, first in pairs:
            points += [(H1[column], h2) for h2 in H2[first : first + 2]]
            regions += [region, region]
    return np.array(points), np.array(regions)
