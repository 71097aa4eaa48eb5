"""Exact synthesis: the circuit of fewest CX for a unitary or a state.

`qb.Fitter` fits the one-qubit gates around given two-qubit gates, and `annealing` moves those.
Every fit is charged to the budget, and only improvements become trials.

Some kinds of target get a first circuit from `constructions`.
"""

from qas_strategies.specialists.synthesis.strategy import Synthesis

__all__ = ["Synthesis"]
