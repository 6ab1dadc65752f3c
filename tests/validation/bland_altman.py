"""How the breathing rate agrees with the reference, minute by minute."""

import numpy as np
from matplotlib.figure import Figure

from tests.validation.breathing_suites import paired_rates

TITLES = {"breathing": "Two leads", "one-lead": "One lead", "belt": "Belt"}


def agreement(differences):
    """The bias, and the limits within which 95 % of normally distributed differences would fall."""
    bias, spread = differences.mean(), 1.96 * differences.std(ddof=1)
    return bias, bias - spread, bias + spread


def plot(results_by_suite, path):
    figure = Figure(figsize=(4 * len(results_by_suite), 4), layout="constrained")
    panels = figure.subplots(1, len(results_by_suite), sharex=True, sharey=True, squeeze=False)[0]
    for panel, (suite, results) in zip(panels, results_by_suite.items(), strict=True):
        _draw(panel, suite, *paired_rates(results))
    panels[0].set_ylabel("bedside − reference (breaths/min)")
    figure.savefig(path, dpi=110)


def _draw(panel, suite, true, shown):
    answered = np.isfinite(shown)
    differences = (shown - true)[answered]
    panel.set_title(f"{TITLES[suite]}: {answered.sum()} of {len(true)} minutes answered", fontsize=10)
    panel.set_xlabel("Mean of both (breaths/min)")
    panel.scatter((shown + true)[answered] / 2, differences, s=12, alpha=0.5, linewidths=0)
    if len(differences) > 1:
        bias, lower, upper = agreement(differences)
        style = {"color": "black", "linewidth": 0.8}
        panel.axhline(bias, label=f"bias {bias:+.2f}", **style)
        panel.axhline(lower, label=f"95 % limits {lower:+.1f} to {upper:+.1f}", linestyle="--", **style)
        panel.axhline(upper, linestyle="--", **style)
        panel.legend(fontsize=8)
