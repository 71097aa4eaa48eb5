"""Count the CX that molecules need at chemical accuracy, by `preset=ground_state` and by ADAPT.

python experiments/benchmarks/molecules.py records|adapt|excitations|line|geometries [NAME ...]

Results are added to experiments/results/molecules/searches.json, and winners are written to
experiments/records. Budgets are in trials, so that a search repeats whatever the machine's load.
The seven molecules are read from QAS_BENCH_DATA/molecules if they are there, and else computed.
"""

import json
import os
import sys
import time
from contextlib import chdir
from pathlib import Path
from typing import Any, NamedTuple

import yaml

import qas_bench as qb

EXPERIMENTS = Path(__file__).absolute().parents[1]
RESULTS = EXPERIMENTS / "results" / "molecules" / "searches.json"
DATA = Path(os.environ.get("QAS_BENCH_DATA", "."))
ACCURACY = 1.5936e-3
PRESET = {"preset": "ground_state", "budget_unit": "trials"}
ADAPT = {"strategy": "adapt", "space": "excitations", "starts": 0, "runner": "local", "budget": 80}


class Case(NamedTuple):
    """A molecule in STO-3G, and the trials that the preset gets for it."""

    atoms: str
    electrons: int
    trials: int
    orbitals: int | None = None


def chain(elements: str, *gaps: float) -> str:
    """Atoms on a line, with these gaps between them in turn."""
    places = [sum(gaps[i % len(gaps)] for i in range(n)) for n in range(len(elements.split()))]
    return "; ".join(f"{e} 0 0 {z:g}" for e, z in zip(elements.split(), places, strict=True))


RECORDS = {
    "H2O_stretched_4e4o": Case("O 0 0 0; H 0 1.186 0.918; H 0 -1.186 0.918", 4, 30, 4),
    "H4_1.0": Case(chain("H H H H", 1.0), 4, 50),
    "LiH_3.0": Case(chain("Li H", 3.0), 4, 60),
    "BeH2_2.0": Case(chain("H Be H", 2.0), 6, 140),
    "BeH2_3.0": Case(chain("H Be H", 3.0), 6, 140),
    "H6_1.5": Case(chain("H H H H H H", 1.5), 6, 190),
    "H6_3.0": Case(chain("H H H H H H", 3.0), 6, 190),
}
LINE_TRIALS = {name: case.trials * 5 // 6 for name, case in RECORDS.items()} | {"H6_3.0": 230}
GEOMETRIES = {
    **{f"LiH_{r}": Case(chain("Li H", r), 4, 50) for r in (1.0, 1.3, 1.6, 2.0, 2.5, 3.2, 4.0)},
    **{f"H4_{r}": Case(chain("H H H H", r), 4, 35) for r in (0.8, 1.5, 2.2)},
    **{f"BeH2_{r}": Case(chain("H Be H", r), 6, 85) for r in (1.3, 2.5)},
    "BeH2_1.5_2.1": Case(chain("H Be H", 1.5, 2.1), 6, 110),
}


def task_of(name: str, case: Case) -> dict[str, Any]:
    """The task's settings, without the exact energy."""
    if (DATA / (path := f"molecules/{name}.txt")).exists():
        source = {"name": "hamiltonian", "path": path, "electrons": case.electrons}
    else:
        active = {"active_electrons": case.electrons, "active_orbitals": case.orbitals}
        source = {"name": "molecule", "geometry": case.atoms, **active}
    return source | {"tolerance": ACCURACY}


def with_reference(task: dict[str, Any]) -> dict[str, Any]:
    """`task` with its exact energy, which ADAPT needs in order to stop where published runs do."""
    with chdir(DATA):
        exact = qb.search(**ADAPT | {"budget": 1}, task=task, out=False).metrics["ground_energy"]
    return task | {"reference": exact}


def measure(method: str, name: str, settings: dict[str, Any], record: str | None = None) -> None:
    """Run a search, store its figures, and write its winner as the record `record`."""
    started = time.process_time()
    with chdir(DATA):
        result = qb.search(**settings, out=False)
    exact, front = result.metrics["ground_energy"], []
    for cx, error in sorted((t.metrics["cx_count"], -t.fitness - exact) for t in result.trials):
        if not front or error < front[-1][1]:
            front.append((cx, float(f"{error:.4g}")))
    kept = ("cx_count", "energy", "energy_error", "electrons", "spin_squared")
    figures = {key: result.metrics[key] for key in kept}
    figures |= {"hartree_fock": -result.baseline.score}
    figures |= {"cpu_seconds": round(time.process_time() - started, 1)}
    print(method, name, figures, flush=True)

    stored = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    stored[f"{method}/{name}"] = figures | {"front": front}
    lines = ",\n".join(f' "{key}": {json.dumps(stored[key])}' for key in sorted(stored))
    RESULTS.parent.mkdir(parents=True, exist_ok=True)
    RESULTS.write_text(f"{{\n{lines}\n}}\n")
    if record:
        told = "was" if "reference" in settings["task"] else "was not"
        claim = (
            f"# {figures['cx_count']} CX at {1e3 * figures['energy_error']:.3f} mHa. "
            f"The search {told} given the exact energy.\n"
        )
        stem = EXPERIMENTS / "records" / record
        Path(f"{stem}.yaml").write_text(claim + yaml.safe_dump(settings, sort_keys=False))
        Path(f"{stem}.qasm").write_text(result.model.to_qasm())


def run(job: str, name: str, case: Case) -> None:
    """The searches of `job` on one molecule."""
    task = task_of(name, case)
    preset = PRESET | {"budget": case.trials, "task": task}
    if job in ("records", "geometries"):
        measure("preset", name, preset, name if job == "records" else None)
    if job in ("adapt", "geometries"):
        measure("adapt", name, ADAPT | {"task": with_reference(task)})
    if job == "line":
        on_a_line = preset | {"coupling": "line", "budget": LINE_TRIALS[name]}
        measure("line", name, on_a_line, f"{name}_line")
    if job == "excitations":
        compress = {"strategy": {"name": "adapt", "compress": True}, "task": with_reference(task)}
        measure("excitations", name, ADAPT | compress, f"{name}_excitations")


if __name__ == "__main__":
    job, *names = sys.argv[1:]
    cases = GEOMETRIES if job == "geometries" else RECORDS
    for name in names or cases:
        run(job, name, cases[name])
