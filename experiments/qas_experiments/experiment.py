"""One run of an experiment: its settings, its searches and its result files."""

from __future__ import annotations

import csv
import io
import json
import os
import statistics
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import qas_bench as qb
from qas_experiments.catalogue import Definition

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT = "figures.json"


class Experiment:
    """Runs searches and collects figures. Every result is on disk as soon as it is known.

    Attributes:
        settings: The YAML file's, after quick mode and the command line have changed them.
        quick: Whether this is quick mode, which only shows that the experiment works.
        placement: `runner` and the like, to pass on to `qb.compare`.
        folder: Where the result files go.
        values: What has been recorded, by label.
    """

    def __init__(
        self,
        definition: Definition,
        settings: dict[str, Any],
        quick: bool,
        placement: Mapping[str, Any],
        folder: Path,
    ) -> None:
        self.definition = definition
        self.settings = settings
        self.quick = quick
        self.placement = {"runner": "local", **placement}
        self.folder = folder
        self.values: dict[str, list[float]] = {}
        self._cpu: dict[str, float] = {}
        self._started = time.process_time(), time.perf_counter()
        self._last_record = self._started[0]
        self._finished = False

    def search(self, **settings: Any) -> qb.Result:
        """`qb.search` on the chosen runner, without a run folder."""
        return qb.search(**{"out": False, **self.placement, **settings})

    def evaluate(self, circuit: qb.Circuit, **settings: Any) -> qb.Result:
        """`qb.evaluate` in this process, without a run folder."""
        return qb.evaluate(circuit, **{"out": False, **settings})

    def record(self, label: str, *values: float) -> None:
        """Add a value, usually one seed's, to the figure `label`, in the paper's unit.

        The figure is charged the CPU time since the last call.
        """
        now = time.process_time()
        self.values.setdefault(label, []).extend(map(float, values))
        self._cpu[label] = self._cpu.get(label, 0.0) + now - self._last_record
        self._last_record = now
        self._store()

    def plot(self, name: str, figure: Figure) -> None:
        """Save `figure` as NAME.png."""
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=100, bbox_inches="tight")
        self.write(f"{name}.png", image.getvalue())

    def table(self, name: str, rows: Iterable[Mapping[str, Any]]) -> None:
        """Save `rows` as NAME.csv, with numbers to six digits."""
        rounded = [{key: _rounded(value) for key, value in row.items()} for row in rows]
        text = io.StringIO()
        columns = list({key: None for row in rounded for key in row})
        writer = csv.DictWriter(text, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rounded)
        self.write(f"{name}.csv", text.getvalue())

    def circuit(self, name: str, result: qb.Result) -> None:
        """Save the trained winner of `result` as NAME.qasm."""
        self.write(f"{name}.qasm", result.model.to_qasm())

    def write(self, name: str, content: str | bytes) -> None:
        """Save any other small file."""
        path, scratch = self.folder / name, self.folder / f".{name}.tmp"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)
            scratch.replace(path)
        except OSError as error:
            raise qb.SearchError(f"cannot write {path}: {error.strerror}") from None

    def run(self) -> None:
        """Call the experiment's function, and mark the result file as finished."""
        self.definition.function()(self)
        self._finished = True
        self._store()

    def summary(self) -> dict[str, Any]:
        """The content of `figures.json`. The spread is the sample standard deviation."""
        paper = self.definition.figures
        figures = [
            {
                "label": label,
                "paper": paper.get(label),
                "mean": _rounded(statistics.fmean(values)),
                "spread": _rounded(statistics.stdev(values)) if len(values) > 1 else None,
                "values": [_rounded(value) for value in values],
                "cpu_seconds": round(self._cpu[label], 1),
            }
            for label in {**paper, **self.values}
            if (values := self.values.get(label))
        ]
        return {
            "experiment": self.definition.path.stem,
            "title": self.definition.title,
            "paper": self.definition.paper,
            "quick": self.quick,
            "finished": self._finished,
            "runner": self.placement["runner"],
            "cpu_seconds": round(time.process_time() - self._started[0], 1),
            "wall_seconds": round(time.perf_counter() - self._started[1], 1),
            "figures": figures,
            "settings": self.settings,
        }

    def _store(self) -> None:
        self.write(RESULT, _compact_json(self.summary()))


def data_file(name: str) -> str:
    """The path of the file `name` in the folder that the variable QAS_BENCH_DATA names."""
    if not (folder := os.environ.get("QAS_BENCH_DATA")):
        raise qb.InputError(f"set QAS_BENCH_DATA to a folder that holds {name}")
    return str(Path(folder, name))


def _rounded(value: Any) -> Any:
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _compact_json(summary: Mapping[str, Any]) -> str:
    """A line for each key, and for each figure, so that the file is short and diffs well."""

    def text(value: Any) -> str:
        if isinstance(value, list):
            return "[\n  " + ",\n  ".join(map(text, value)) + "\n ]"
        return json.dumps(value, ensure_ascii=False)

    return "{\n" + ",\n".join(f' "{key}": {text(v)}' for key, v in summary.items()) + "\n}\n"
