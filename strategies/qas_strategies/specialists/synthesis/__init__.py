"""Exact synthesis: the circuit of fewest CX for a unitary or a state.

`qb.Fitter` fits the one-qubit gates around given two-qubit gates, and `annealing` moves those.
Every fit is charged to the budget, and only improvements become trials.

Two kinds of target get a first circuit by construction. A unitary that is diagonal between
one-qubit gates is built from phases on parities, with a beam search for the CX. A state whose
qubits can be disentangled one by one is built in reverse.
"""

from qas_strategies.specialists.synthesis.strategy import Synthesis

__all__ = ["Synthesis"]
