"""The `new` command."""

import argparse
import re
import sys
from importlib.resources import files
from importlib.util import find_spec
from keyword import iskeyword
from pathlib import Path

from qas_bench.config.options import scalar
from qas_bench.errors import PROGRAM, InputError, unknown
from qas_bench.plugins.registry import KINDS, Registry

FIRST_SEARCHES = {
    "strategy": "strategy={name} space=genes task=iris",
    "space": "strategy=ga space={name} task=iris",
    "task": "strategy=ga space=genes task={name}",
    "metric": "strategy=ga space=gates task=iris objective={name}",
    "engine": "strategy=ga space=genes task=iris train.steps=5 engine={name}",
}
"""For each kind, the settings of a first search with the new plugin."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", metavar="|".join(KINDS), help="what kind of plugin to write")
    parser.add_argument("name", metavar="NAME", help="its name; the file is NAME.py")


def execute(args: argparse.Namespace) -> None:
    kind, name = args.kind, args.name.removesuffix(".py")
    if kind not in KINDS:
        raise unknown("kind of plugin", kind, KINDS)
    path = Path(f"{name}.py")
    if path.exists():
        raise InputError(f"{path} already exists, and is left as it is")
    _require_usable(kind, name)
    source = (files("qas_bench.templates") / f"{kind}.py").read_text(encoding="utf-8")
    source = source.replace(f"Template{kind.title()}", _class_name(kind, name))
    source = source.replace(f"template_{kind}", name)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(source)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    print(
        f"Wrote {path}. Try it:\n"
        f"  {PROGRAM} run plugins={path} {FIRST_SEARCHES[kind].format(name=name)} budget=20\n"
        "Check it:\n"
        f"  python -m qas_bench.testing {path}"
    )


def _class_name(kind: str, name: str) -> str:
    words = "".join(word[:1].upper() + word[1:] for word in re.split("[_-]", name))
    return words if words.isidentifier() and not iskeyword(words) else kind.title() + words


def _require_usable(kind: str, name: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", name):
        raise InputError(f"{name!r} is no name: use a letter or digit, then those, _ and -")
    if scalar(name) != name:
        raise InputError(f"{name!r} would be read as a value, not as a name; choose another")
    if Registry().is_taken(kind, name):
        raise InputError(f"there is already a {kind} called {name!r}; choose another name")
    # `python -m` looks in the current folder first. A mere folder has no origin, and nothing
    # imports Python's own test suite.
    hides = name in sys.stdlib_module_names or getattr(find_spec(name), "origin", None)
    if hides and name != "test":
        raise InputError(f"{name}.py would hide the Python module {name}; choose another name")
