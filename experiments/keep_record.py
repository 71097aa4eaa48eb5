"""Keep the winner of a search as a record: its circuit, the config that found it, and a claim.

python experiments/keep_record.py RUN_DIR qft3 "The 3-qubit QFT" "fidelity>0.9999" "gates<=14"
"""

import argparse
import json
import os
from pathlib import Path

import yaml

import qas_bench as qb

PLACEMENT = ("runner", "workers", "address", "gpus", "timeout", "plots", "plugins")
DOWNLOADED = ("mnist", "fashion_mnist", "gtzan")


def keep(result: qb.Result, stem: Path, claim: str, bounds: list[str]) -> None:
    """Write STEM.qasm, STEM.yaml and STEM.json."""
    config = {key: value for key, value in result.config.items() if key not in PLACEMENT}
    path = config["task"].get("path")
    if path:
        inside = Path(path).relative_to(Path(os.environ["QAS_BENCH_DATA"]).absolute())
        config["task"] = {**config["task"], "path": inside.as_posix()}
    # The file holds the first fold alone, so a figure over all folds cannot be checked from it.
    reported = [name for name in result.summary["best"]["reported"] if "over_folds" not in name]
    facts = {
        "claim": claim,
        "bounds": bounds,
        "needs_data": bool(path) or config["task"]["name"] in DOWNLOADED,
        "metrics": {name: result.metrics[name] for name in reported},
        "circuit": result.circuit.to_json(),
        "angles": result.model.angles[0].tolist(),
    }
    lines = ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in facts.items())
    Path(f"{stem}.json").write_text(f"{{\n{lines}\n}}\n")
    Path(f"{stem}.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    Path(f"{stem}.qasm").write_text(result.model.to_qasm())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", help="the folder of a finished search")
    parser.add_argument("name")
    parser.add_argument("claim", help="what the record is, in a sentence")
    parser.add_argument("bounds", nargs="+", help="as in test_accuracy>=0.96 or parameters<=9")
    args = parser.parse_args()
    keep(qb.load(args.run), Path(__file__).parent / "records" / args.name, args.claim, args.bounds)
