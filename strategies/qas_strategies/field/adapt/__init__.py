"""ADAPT-VQE: growing a circuit by the operators along which the loss falls fastest.

With `space=excitations` and its defaults, this is CEO-ADAPT-VQE* of Ramôa et al., "Reducing the
resources required by ADAPT-VQE using coupled exchange operators and improved subroutines".
"""

from qas_strategies.field.adapt.strategy import Adapt

__all__ = ["Adapt"]
