"""Draw the figure of docs/results/molecules.md from what molecules.py has stored.

python experiments/benchmarks/molecule_plots.py
"""

import json

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter
from molecules import ACCURACY, RECORDS, RESULTS

METHODS = {
    "preset": ("preset=ground_state", "tab:blue"),
    "excitations": ("whole excitations, compressed", "tab:green"),
    "adapt": ("CEO-ADAPT-VQE*, our run", "tab:orange"),
}
PUBLISHED = {
    ("Ramôa et al.", "s"): {"LiH_3.0": 107, "BeH2_2.0": 288, "H6_1.5": 812},
    ("Watanabe", "*"): {"LiH_3.0": 58, "BeH2_2.0": 266, "BeH2_3.0": 221, "H6_3.0": 741},
}
"""The CX counts at chemical accuracy."""
RIVALS = {
    ("best rival", "D"): ("qdk", "qclib_sparse", "qclib_low_rank"),
    ("best rival on our core", "X"): ("qclib_on_core", "bqskit_on_core"),
}


def error_against_cx(searches: dict) -> Figure:
    """The lowest error that each search reached within each CX count."""
    rivals = json.loads(RESULTS.with_name("rivals.json").read_text())
    figure = Figure(figsize=(13, 6), layout="constrained")
    panels = list(figure.subplots(2, 5, sharey=True).flat)
    for axes, name in zip(panels, RECORDS, strict=True):
        for method, (label, colour) in METHODS.items():
            if f"{method}/{name}" not in searches:
                continue
            cx, error = np.array([p for p in searches[f"{method}/{name}"]["front"] if p[0]]).T
            axes.step(cx, np.maximum(1e3 * error, 1e-3), where="post", color=colour, label=label)
        for (label, marker), counts in PUBLISHED.items():
            axes.plot(counts.get(name, np.nan), 1e3 * ACCURACY, "k" + marker, ms=7, label=label)
        for (label, marker), tools in RIVALS.items():
            fewest = min(rivals.get(f"{name}/{tool}", {}).get("cx", np.inf) for tool in tools)
            axes.plot(fewest, 1e3 * ACCURACY, marker, color="tab:red", ms=6, label=label)
        axes.axhline(1e3 * ACCURACY, color="grey", linestyle=":", label="chemical accuracy")
        axes.set_title(name.replace("_", " "))
        axes.set(xscale="log", yscale="log", xlabel="CX", ylim=(0.3, 1000))
        axes.set_xlim(left=4)
        axes.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    for axes in panels[::5]:
        axes.set_ylabel("energy error, mHa")
    legend = panels[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=4, frameon=False)
    return figure


if __name__ == "__main__":
    stored = json.loads(RESULTS.read_text())
    error_against_cx(stored).savefig(RESULTS.with_name("error_against_cx.png"), dpi=110)
