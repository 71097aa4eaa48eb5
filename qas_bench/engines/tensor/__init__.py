"""The tensor engine: exact contraction for wide circuits that are trees or shallow.

Each gate becomes its Pauli transfer matrix, so all arithmetic is real. Walking back from the
measurement, only the gates and Pauli components that can reach it are kept: a pooled qubit is
traced out at once, and a control keeps two components of four. A Hamiltonian becomes one matrix
product operator, or a light cone for each term if that is less work.

`states` and `observables` turn the inputs and the measurement into small tensors, and `paulis` does
so for gates. `network` keeps those in the light cone, `order` decides how to multiply them, and
`planning` chooses between the alternatives. `compiler` writes the result as `tables`, which kernels
that were compiled once interpret: `transfers`, `products` and `sweeps`.
"""
