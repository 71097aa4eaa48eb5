"""What `readout_mitigation=true` does to the energy of H2, measured on fake devices."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import qas_bench as qb

SHOTS, SEEDS = 4096, 5


def main() -> None:
    with TemporaryDirectory() as folder:
        found = qb.search(
            preset="ground_state",
            task={"name": "hamiltonian", "model": "h2", "tolerance": 1.6e-3},
            budget=20,
            budget_unit="trials",
            runner="local",
            plots=False,
            out=Path(folder, "h2"),
        )
        exact = found.metrics["energy"]
        print(f"H2 on {found.circuit.qubits} qubits, {found.circuit.cx_count} CX: {exact:.4f} Ha")
        for backend in ("fake:manila", "fake:torino", "fake:kingston"):
            for mitigated in (False, True):
                settings = {"backend": backend, "shots": SHOTS, "readout_mitigation": mitigated}
                price = qb.hardware(found.folder, **settings, dry_run=True)["device_seconds"]
                runs = [qb.hardware(found.folder, **settings, seed=seed) for seed in range(SEEDS)]
                errors = 1000 * (np.array([run["metrics"]["energy"] for run in runs]) - exact)
                print(
                    f"{backend}, {'mitigated' if mitigated else 'raw'}: {errors.mean():.0f} mHa "
                    f"too high, standard deviation {errors.std(ddof=1):.0f}; {price} device seconds"
                )


if __name__ == "__main__":
    main()
