"""Plugins that fail to import, and plugins that share a name."""

import json

import pytest

import qas_bench as qb
from qas_bench.cli.main import main
from qas_bench.config.plugin import installed
from running import TOYS, toy_search

WIDTH = """
import qas_bench as qb

class Width(qb.Metric):
    def measure(self, subject):
        return subject.circuit.width
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes a package of one module and one metric look installed."""

    def add(package, source):
        (tmp_path / f"{package}.py").write_text(source)
        info = tmp_path / f"{package}-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[qas_bench.metrics]\nwidth = {package}:Width\n")
        monkeypatch.syspath_prepend(tmp_path)
        installed.cache_clear()

    yield add
    installed.cache_clear()


@pytest.mark.parametrize(
    ("source", "error"),
    [
        ("import lacking", "No module named 'lacking'"),
        ("def", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
    ],
)
def test_a_broken_package_is_listed_and_breaks_nothing_else(source, error, install, capsys):
    install("rotten", source)
    assert main(["list"]) == 0
    (line,) = [line for line in capsys.readouterr().out.splitlines() if "BROKEN" in line]
    assert "width" in line
    assert error in line
    assert main(["list", "--json"]) == 0
    assert error in json.loads(capsys.readouterr().out)["errors"]["metric width"]
    assert toy_search(budget=2, metrics=["depth"]).best.status == "ok"
    with pytest.raises(qb.InputError, match=f"'width' failed to import: .*{error}"):
        toy_search(metrics=["width"])


def test_a_broken_file_is_listed_and_breaks_nothing_else(tmp_path, capsys):
    file = tmp_path / "rotten.py"
    file.write_text(f"import lacking\n{WIDTH}")
    assert main(["list", f"plugins={file},{TOYS}"]) == 0
    listing = capsys.readouterr().out
    assert f"{file} failed to import: ModuleNotFoundError" in listing
    assert "blobs" in listing
    assert toy_search(budget=2, plugins=[file, TOYS]).best.status == "ok"
    with pytest.raises(qb.InputError, match=r"unknown metric 'width'.*rotten.py failed to import"):
        toy_search(plugins=[file, TOYS], metrics=["width"])


def test_two_packages_with_one_name(install):
    install("first", WIDTH)
    install("second", WIDTH)
    with pytest.raises(qb.InputError, match="'width' is taken twice") as caught:
        toy_search(metrics=["width"])
    assert "(package first)" in str(caught.value)
    assert "(package second)" in str(caught.value)
    assert toy_search(budget=2).best.status == "ok"


@pytest.mark.parametrize("difference", ["", "# another file\n"])
def test_two_files_with_one_name(difference, tmp_path, capsys):
    (tmp_path / "a.py").write_text(WIDTH)
    (tmp_path / "b.py").write_text(WIDTH + difference)
    assert main(["list", f"plugins={tmp_path}/a.py,{tmp_path}/b.py"]) == 2
    message = capsys.readouterr().err
    assert "a.py" in message
    assert "b.py" in message


def test_a_class_with_the_name_of_a_built_in():
    class Impostor(qb.Strategy):
        name = "ga"

        def propose(self, history, n, rng):
            return []

    with pytest.raises(qb.InputError, match=r"'ga' is taken twice: by .*Tournament.* and .*Impos"):
        toy_search(strategy=Impostor)
