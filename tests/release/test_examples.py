"""The examples in the docstrings of the public names run, and print what they say."""

import doctest
import inspect
import sys

import numpy as np
import pytest

import qas_bench as qb
from qas_bench import estimators

PUBLIC = {
    name: value
    for module in (qb, estimators)
    for name in module.__all__
    if getattr(value := getattr(module, name), "__module__", "").startswith("qas_bench")
}


@pytest.mark.parametrize("name", PUBLIC)
def test_its_examples_run(name, tmp_path, monkeypatch):
    value = PUBLIC[name]
    assert value.__doc__
    if inspect.isfunction(value):
        assert "Args:" in value.__doc__
        assert ">>>" in value.__doc__
    monkeypatch.chdir(tmp_path)
    names = vars(sys.modules[value.__module__]) | {"qb": qb, "np": np}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for example in doctest.DocTestFinder().find(value, name, globs=names):
        assert runner.run(example).failed == 0
