"""Simulation within the basis states of one particle number and spin."""

from qas_bench.engines.sector.engine import SectorEngine

__all__ = ["SectorEngine"]
