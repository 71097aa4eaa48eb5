"""`grow`: a search in which circuits change a little at a time and keep what they have learnt."""

from qas_strategies.general.grow.strategy import Grow

__all__ = ["Grow"]
