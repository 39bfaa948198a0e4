"""Draw SSVEP accuracy and information rate against the window, and who was taken for whom."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from vepscope.paradigms.ssvep.figure import draw_confusion
from vepscope.research.ssvep.offline import Classification


def save_ssvep_figure(classifications: Sequence[Classification], path: Path) -> None:
    n_rows = len(classifications)
    figure = Figure(figsize=(12.5, 3.5 * n_rows), layout="constrained")
    rows = figure.subfigures(n_rows, squeeze=False)[:, 0]
    for row, found in zip(rows, classifications, strict=True):
        outcome = found.outcome
        name = Path(found.input).name + (" (simulated)" if found.simulated else "")
        row.suptitle(f"{name}: {outcome.method}", x=0.01, ha="left", parse_math=False)
        accuracy, rate, confusion = row.subplots(1, 3)
        windows_s = [point.window_s for point in found.curve]
        shares = np.array([(p.n_correct, p.n_named_correct, p.n_trials) for p in found.curve])
        for column, label in enumerate(("best score", "and named") if found.curve else ()):
            accuracy.plot(windows_s, 100 * shares[:, column] / shares[:, 2], "o-", label=label)
        accuracy.axhline(100 / len(outcome.targets), color="grey", linestyle=":", label="chance")
        accuracy.set(ylim=(0, 104), ylabel="Trials right (%)")
        accuracy.legend(frameon=False, fontsize=8)
        rate.plot(windows_s, [point.bits_per_min or 0 for point in found.curve], "o-")
        rate.set(ylim=(0, None), ylabel="Information rate (bits/min)")
        for axes in (accuracy, rate):
            axes.set(xlim=(0, None), xlabel="Window (s)")
            axes.spines[["top", "right"]].set_visible(False)
        draw_confusion(confusion, outcome)
    figure.savefig(path, dpi=130)
