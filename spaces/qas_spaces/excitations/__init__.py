"""Circuits of electronic excitations, from the operator pools of ADAPT-VQE."""

from qas_spaces.excitations.space import Excitations

__all__ = ["Excitations"]
