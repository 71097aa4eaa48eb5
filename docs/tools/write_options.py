"""Write options.md from the models that validate the settings. `make docs` runs this."""

import inspect
from collections.abc import Iterable
from pathlib import Path

from qas_bench.comparison.settings import CompareOptions
from qas_bench.config.device import DeviceOptions, HardwareOptions
from qas_bench.config.plugin import installed
from qas_bench.config.ranking import RankOptions
from qas_bench.config.reference import Option, describe_options
from qas_bench.config.run import RunConfig
from qas_bench.plugins.registry import KINDS

PAGE = Path(__file__).parents[1] / "options.md"
INTRODUCTION = """\
# Options

<!-- Written by `make docs` from the docstrings of the option models. -->

A setting is `key=value` on the command line, a key in the YAML file that `config=` names, or a
keyword in Python. The command line overrides the file. `list NAME` prints a plugin's options.

| Command line | YAML | Python |
|---|---|---|
| `task=iris task.classes=[0,1]` | `task: {name: iris, classes: [0, 1]}` | \
`task={"name": "iris", "classes": [0, 1]}` |
| `train.steps=50` | `train: {steps: 50}` | `train={"steps": 50}` |

Bare words follow JSON: `1e-3` is a number, `true` and `null` are what they say, and `no`, `none`
and `0101` are text. A YAML file is plain data of at most 1 MiB and 20 levels, without tags or
aliases. A task can bring its own defaults for `train.*`; `config.yaml` shows those in force.
"""


def table(options: Iterable[Option]) -> str:
    rows = [f"| `{key}` | `{default}` | {meaning} |" for key, default, meaning in _escaped(options)]
    return "\n".join(["| Option | Default | Meaning |", "|---|---|---|", *rows]) if rows else ""


def _escaped(options: Iterable[Option]) -> Iterable[list[str]]:
    return ([cell.replace("|", r"\|") for cell in option] for option in options)


def beyond(model: type, base: type) -> list[Option]:
    known = set(describe_options(base))
    return [option for option in describe_options(model) if option not in known]


def plugins(kind: str) -> Iterable[str]:
    """A section for each built-in. What another has said already is referred to, not repeated."""
    points = installed().select(group=f"qas_bench.{KINDS[kind]}")
    first_said: dict[Option, str] = {}
    for point in sorted(p for p in points if p.dist and p.dist.name == "qas-bench"):
        plugin, prefix = point.load(), f"metric.{point.name}." if kind == "metric" else f"{kind}."
        options = list(describe_options(plugin.Options, prefix)) if kind != "engine" else []
        owners = [first_said.setdefault(option, point.name) for option in options]
        yield f"### `{point.name}`"
        yield inspect.cleandoc(plugin.__doc__).partition("\n\n")[0]
        yield table(o for o, owner in zip(options, owners, strict=True) if owner == point.name)
        for other in dict.fromkeys(owner for owner in owners if owner != point.name):
            keys = [f"`{o.key}`" for o, own in zip(options, owners, strict=True) if own == other]
            yield f"As for [`{other}`](#{other}): {', '.join(keys)}."


def page() -> str:
    parts = [
        INTRODUCTION.rstrip(),
        "## `run`, `evaluate` and `compare`",
        table(describe_options(RunConfig)),
        "## `compare` only",
        table(describe_options(CompareOptions)),
        "## `leaderboard`",
        table(describe_options(RankOptions)),
        "## `hardware`",
        "It takes the `device.*` settings without their prefix, and:",
        table(beyond(HardwareOptions, DeviceOptions)),
    ]
    for kind, plural in KINDS.items():
        parts += [f"## {plural.title()}", *plugins(kind)]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
