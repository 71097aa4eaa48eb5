"""Exact synthesis: the circuit of fewest CX for a unitary or a state."""

from qas_strategies.synthesis.strategy import Synthesis

__all__ = ["Synthesis"]
