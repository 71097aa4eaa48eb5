"""`tpe` and `nsga2`: Optuna's samplers, run over the named choices of any space."""

from qas_strategies.field.optuna_samplers.strategy import Nsga2, Tpe

__all__ = ["Nsga2", "Tpe"]
