"""The phase diagram of Lourens et al.: a 64 x 64 grid of fields, and the scored points on it."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

import qas_bench as qb
from qas_tasks.cache import Arrays, cached
from qas_tasks.ground_states.spectrum import lowest_eigenpair
from qas_tasks.papers.cluster_chain import Sector, announce, lowest_sector, sectors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

H1 = np.linspace(0, 1.6, 64)
H2 = np.linspace(-1.6, 1.6, 64)

BOUNDARY_H1 = np.linspace(0.1, 1.5, 10)
UPPER_H2 = (0.8439, 0.6636, 0.5033, 0.3631, 0.2229, 0.09766, -0.02755, -0.1377, -0.2479, -0.3531)
LOWER_H2 = (-1.004, -1.0009, -1.024, -1.049, -1.079, -1.109, -1.154, -1.225, -1.285, -1.35)
"""The edges of the SPT phase on an infinite chain, as Lourens et al. draw them."""

FITNESS_COLUMNS = (4, 10, 16, 22, 28, 35, 41, 47, 53, 59)
TEST_COLUMNS = (7, 13, 19, 25, 32, 38, 44, 50, 56)
"""Indices into `H1`: the paper's, which stand for `BOUNDARY_H1`, and those halfway between."""

MAX_QUBITS = 17
_SNAPSHOTS = (7, 14)
_STATES_AT_ONCE = 128
_MARKERS = {"in": ("inside", "^"), "middle": ("middle", "s"), "out": ("outside", "v")}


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


def grid_states(qubits: int) -> Iterator[tuple[qb.Array, qb.Array]]:
    """The ground states on the grid, a few at a time, with their places in it (h2 runs fastest).

    They are solved within the span of 98 exact states for each sector. Ground states change so
    smoothly within a sector that this loses nothing visible, and it is 25 times faster.
    """
    stored = cached("cluster-ising-grid", qubits, lambda: _solve_grid(qubits))
    for number, sector in enumerate(sectors(qubits)):
        places = np.flatnonzero(stored["sector"] == number)
        if len(places):
            basis = np.array([sector.amplitudes(v) for v in stored["bases"][number]], np.float32)
            for start in range(0, len(places), _STATES_AT_ONCE):
                part = places[start : start + _STATES_AT_ONCE]
                yield part, stored["weights"][part] @ basis


def _solve_grid(qubits: int) -> Arrays:
    announce(qubits, "the phase diagram")
    solved = [_solve_sector(sector) for sector in sectors(qubits)]
    bases, energies, weights = map(np.array, zip(*solved, strict=True))
    lowest = lowest_sector(energies)
    chosen = weights[lowest, np.arange(len(lowest))]
    return {"sector": lowest, "bases": bases.astype("f4"), "weights": chosen.astype("f4")}


def _solve_sector(sector: Sector) -> tuple[qb.Array, qb.Array, qb.Array]:
    """A small basis as rows, and each grid point's lowest energy and vector within it."""
    from scipy.linalg import eigh

    # Chebyshev nodes in h1, since evenly spaced ones fit worst at the edges of the range.
    across = H1[-1] * (1 - np.cos(np.linspace(0, np.pi, _SNAPSHOTS[0]))) / 2
    snapshots = [
        lowest_eigenpair(sector.hamiltonian(np.array([h1, h2, 0])))[1]
        for h1, h2 in product(across, np.linspace(H2[0], H2[-1], _SNAPSHOTS[1]))
    ]
    basis = np.linalg.qr(np.transpose(snapshots))[0].T
    fixed = basis @ (sector.stabilisers @ basis.T)
    first, second = (basis * field @ basis.T for field in sector.fields[:2])
    pairs = [
        eigh(fixed + h1 * first + h2 * second, subset_by_index=(0, 0)) for h1, h2 in product(H1, H2)
    ]
    return basis, np.array([e[0] for e, _ in pairs]), np.array([v[:, 0] for _, v in pairs])


def draw(expectations: qb.Array, qubits: int) -> Figure:
    """The phase diagram, from an expectation for each place of `grid_states`."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 5.4), layout="constrained")
    axes = figure.add_subplot()
    image = expectations.reshape(len(H1), len(H2)).T
    mesh = axes.pcolormesh(H1, H2, image, vmin=-1, vmax=1, cmap="RdBu")
    figure.colorbar(mesh, label="⟨Z⟩ of the readout qubit")
    axes.plot(BOUNDARY_H1, UPPER_H2, "k", linewidth=1, label="SPT boundary")
    axes.plot(BOUNDARY_H1, LOWER_H2, "k", linewidth=1)
    points, regions = scored_points(FITNESS_COLUMNS)
    for region, (label, marker) in _MARKERS.items():
        x, y = points[regions == region].T
        axes.plot(x, y, marker, color="w", mec="k", mew=0.6, markersize=4, label=label)
    axes.set(xlabel="$h_1$", ylabel="$h_2$", title=f"Phase diagram on {qubits} spins")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
