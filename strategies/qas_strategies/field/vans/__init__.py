"""Bilkis et al., "A semi-agnostic ansatz with variable structure for variational quantum
algorithms"."""

from qas_strategies.field.vans.strategy import Vans

__all__ = ["Vans"]
