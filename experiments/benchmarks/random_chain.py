"""Write an Ising chain with random couplings as a Pauli file, and print its exact energy.

    python experiments/benchmarks/random_chain.py SITES FILE [SEED]

H = -Σ J ZZ - Σ h X, with every J and h uniform from 0.5 to 1.5, so that the chain is critical on
average. It is a model of free fermions, whose energies are the singular values of a small matrix.
"""

import sys
from pathlib import Path

import numpy as np


def write_chain(sites: int, path: Path, seed: int = 0) -> float:
    rng = np.random.default_rng(seed)
    bonds, fields = rng.uniform(0.5, 1.5, sites - 1), rng.uniform(0.5, 1.5, sites)
    lines = [
        f"{-strength} {('I' * site + letters).ljust(sites, 'I')}\n"
        for letters, strengths in (("ZZ", bonds), ("X", fields))
        for site, strength in enumerate(strengths)
    ]
    path.write_text("".join(lines))
    return float(-np.linalg.svd(np.diag(fields) + np.diag(bonds, 1), compute_uv=False).sum())


if __name__ == "__main__":
    print(write_chain(int(sys.argv[1]), Path(sys.argv[2]), *map(int, sys.argv[3:])))
