"""Exact simulators, each imported only when it is chosen."""

from typing import Literal

from qas_bench.config.training import Precision
from qas_bench.engines.base import Engine

EngineName = Literal["native", "torchquantum"]


def make_engine(name: EngineName, precision: Precision = "auto") -> Engine:
    """The engine called `name`."""
    if name == "torchquantum":
        from qas_bench.engines.torch_program import TorchQuantumEngine

        return TorchQuantumEngine(precision)
    from qas_bench.engines.native.engine import NativeEngine

    return NativeEngine(precision)
