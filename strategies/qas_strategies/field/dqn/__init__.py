"""Ostaszewski et al., "Reinforcement learning for optimization of variational quantum circuit
architectures", with the encoding and the mask of Patel et al., "Curriculum reinforcement learning
for quantum architecture search under hardware errors"."""

from qas_strategies.field.dqn.strategy import Dqn

__all__ = ["Dqn"]
