"""The search for a molecule's ground state with few CX, on the qubits that symmetry leaves free.

It has no name of its own as a strategy: `ground_state` runs it for a task with electrons.

1. ADAPT-VQE runs until its energy settles. It can settle on an excited state, so it runs again
   from random orbitals, and the lower state is kept (`adapt_state`).
2. `encoding` finds the parities that this state conserves, and the CX gates that spread a state of
   a few core qubits over the basis states with those parities.
3. `search` adds and deletes gates in a circuit of CZ and RY on the core. A CZ brings two angles,
   where an excitation spends nine CX on one.

Steps 2 and 3 are one `attempt`, of which many are made.
"""

from qas_strategies.specialists.tapered.strategy import Tapered

__all__ = ["Tapered"]
