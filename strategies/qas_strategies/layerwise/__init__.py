"""The search for ground states of spin models, on few qubits or on many."""

from qas_strategies.layerwise.strategy import Layerwise

__all__ = ["Layerwise"]
