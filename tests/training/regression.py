"""Logistic regression on piecewise-linear curves, which gives the additive models of the analysis."""

import numpy as np
from scipy.optimize import lsq_linear
from scipy.special import expit

RIDGE = 1.0  # on the rise of each piece of a line
# Every other line must rise, which keeps the models from learning the quirks of one recording of noise.
FALLING = {
    "step_ratio",
    "wide_step_ratio",
    "sure_step",
    "size_change",
    "later_correlation",
    "regular_rr_deviation",
}
FREE = {"fine_height", "coarse_height", "rr_log_ratio"}


def pieces(knots, rows):
    """How far each row has climbed each piece of each line."""
    return np.column_stack(
        [
            np.interp(rows[name], at[i : i + 2], (0, 1))
            for name, at in knots.items()
            for i in range(len(at) - 1)
        ]
    )


def regress(knots, design, truth):
    design = np.column_stack([design, np.ones(len(design))])
    ridge, rises = np.diag([RIDGE] * (design.shape[1] - 1) + [0]), np.zeros(design.shape[1])
    names = [name for name, at in knots.items() for _ in at[1:]]
    lowest = [-np.inf if name in FALLING | FREE else 0 for name in names] + [-np.inf]
    highest = [0 if name in FALLING else np.inf for name in names] + [np.inf]
    for _ in range(14):  # Newton's method, within bounds
        probability = expit(design @ rises)
        curvature = (design.T * (probability * (1 - probability))) @ design + ridge
        aim = rises + np.linalg.solve(curvature, design.T @ (truth - probability) - ridge @ rises)
        root = np.linalg.cholesky(curvature).T
        rises = lsq_linear(root, root @ aim, (lowest, highest), method="bvls").x
    print(f"{len(truth)} examples, {np.sum((probability > 0.5) != truth)} misjudged")
    *parts, (start,) = np.split(rises, np.cumsum([len(at) - 1 for at in knots.values()]))
    curves = {}
    for (name, at), part in zip(knots.items(), parts, strict=True):
        curves[name], start = (at, tuple(np.cumsum([start, *part]).round(2).tolist())), 0
    return curves
