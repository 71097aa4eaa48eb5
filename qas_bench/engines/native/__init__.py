"""The native engine: a batched state-vector simulator with adjoint gradients, in numba.

A circuit is data, never code. `fusion` and `plan` turn it into a few integer tables, and kernels
that were compiled once interpret those:

- `matrices` builds the matrix of each block of gates.
- `sweeps` applies the blocks to the states, and undoes them for the gradient.
- `rotations` applies the gates with a `FeatureAngle`, which differ from row to row.
- `operators` measures the states.
- `descent` puts the loss and the optimiser around it all.

Eight states in single precision, or four in double, fill the SIMD lanes (see `packs`). Real
circuits use real arithmetic, and product inputs enter the state qubit by qubit. Memory is two
packed states whatever the depth, and up to 384 KiB of saved ones. A mid-circuit measurement is
deferred: a branch visits only the amplitudes of its outcomes.
"""
