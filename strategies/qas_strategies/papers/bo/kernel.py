"""Duong's two-term kernel over circuits whose distances are known."""

from typing import Any

import numpy as np
import torch
from gpytorch.kernels import Kernel

from qas_bench import Array


class CircuitKernel(Kernel):  # type: ignore[misc]
    """α exp(-Σ β_i d_i) + ᾱ exp(-Σ β̄_i d̄_i²), where d̄ is d over both circuits' total masses.

    Its inputs are row numbers of the circuits last given to `cover`.

    Attributes:
        log_weights: The logarithms of α and ᾱ.
        log_rates: Those of β and β̄, in units of each distance's median among the first circuits.
    """

    def __init__(self, distances: Array, masses: Array) -> None:
        super().__init__()
        self.log_weights = torch.nn.Parameter(torch.full((2,), np.log(0.5), dtype=torch.double))
        self.log_rates = torch.nn.Parameter(
            torch.full((2, len(distances)), -np.log(len(distances)), dtype=torch.double)
        )
        self._units = np.array(
            [
                [np.median(d[d > 0]) if (d > 0).any() else 1.0 for d in term]
                for term in _terms(distances, masses, masses)
            ]
        )

    def exponents(self, distances: Array, row_masses: Array, column_masses: Array) -> torch.Tensor:
        """The d_i and the d̄_i², in the units of `log_rates`."""
        terms = _terms(distances, row_masses, column_masses)
        return torch.tensor(terms / self._units[..., np.newaxis, np.newaxis])

    def gram(self, exponents: torch.Tensor) -> torch.Tensor:
        """The kernel as the paper has it, which need not be positive semi-definite."""
        decays = self.log_rates.exp().unsqueeze(1) @ exponents.flatten(2)
        terms = (self.log_weights.view(2, 1, 1) - decays).exp()
        return terms.sum(dim=0).view(exponents.shape[2:])

    def cover(self, distances: Array, masses: Array) -> None:
        """Take these circuits as the inputs, with the nearest matrix that is a true covariance."""
        values, vectors = torch.linalg.eigh(self.gram(self.exponents(distances, masses, masses)))
        self._covariance = vectors * values.clamp(min=0) @ vectors.T

    def forward(
        self, x1: torch.Tensor, x2: torch.Tensor, diag: bool = False, **params: Any
    ) -> torch.Tensor:
        rows, columns = x1[..., 0].long(), x2[..., 0].long()
        if diag:
            return self._covariance[rows, columns]
        return self._covariance[rows.unsqueeze(-1), columns.unsqueeze(-2)]


def _terms(distances: Array, row_masses: Array, column_masses: Array) -> Array:
    both = np.maximum(np.add.outer(row_masses, column_masses), 1e-9)
    return np.array([distances, (distances / both) ** 2])
