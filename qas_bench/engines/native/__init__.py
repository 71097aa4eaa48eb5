"""The native engine: a batched state-vector simulator with adjoint gradients, in numba.

A circuit is data, never code. `fusion` and `plan` turn it into a few integer tables, and kernels
that were compiled once interpret those: `matrices` builds the matrix of each block, `sweeps` takes
states through the blocks and back, `operators` reads them, and `descent` puts the loss and the
optimiser around it all. A rotation by a `FeatureAngle` has no matrix: `rotations` turns each row by
its own angle.

Eight states in single precision, or four in double, fill the lanes of one of LLVM's generic
vectors. Real circuits use real arithmetic, and product inputs enter the state qubit by qubit.
Memory is two packed states whatever the depth, and up to 384 KiB of saved ones. A mid-circuit
measurement is deferred: a branch visits only the amplitudes of its outcomes.
"""
