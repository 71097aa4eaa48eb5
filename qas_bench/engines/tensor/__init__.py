"""The tensor engine: exact contraction for wide circuits that are trees or shallow.

`states` and `observables` turn the inputs and the measurement into small tensors, and `paulis` does
so for gates. `network` keeps those in the light cone, `order` decides how to multiply them, and
`planning` chooses between the alternatives. `compiler` writes the result as `tables`, which kernels
that were compiled once interpret: `transfers`, `products` and `sweeps`.
"""
