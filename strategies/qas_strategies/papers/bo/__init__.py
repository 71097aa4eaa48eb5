"""Bayesian optimisation with an optimal-transport distance between circuits (Duong et al.)."""

from qas_strategies.papers.bo.strategy import BayesianOptimisation

__all__ = ["BayesianOptimisation"]
