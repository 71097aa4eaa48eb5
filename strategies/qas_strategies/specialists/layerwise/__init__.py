"""The search for ground states of spin models, on few qubits or on many."""

from qas_strategies.specialists.layerwise.strategy import Layerwise

__all__ = ["Layerwise"]
