"""A small Levenberg-Marquardt solver. SciPy's would do, but importing it takes longer than measuring a whole plate.

It suits unknowns of order 1 and a start near the minimum. It never fails: it returns the best unknowns that it met.
"""

from collections.abc import Callable

import numpy as np

from reduction.tube.readings import Array

# Chosen by judgement.
_NUDGE = 1e-5  # of an unknown, for the Jacobian by forward differences
_DAMPINGS = np.array([1e-5, 1e-3, 0.03, 1.0])[:, None, None]  # all are tried in each step, and the best is taken
_RIDGE = 1e-9  # keeps the equations solvable when an unknown has no effect
_LARGEST_STEP = 0.5  # of any one unknown
_MOST_STEPS = 25
_LEAST_GAIN = 0.003  # the share by which a step must lower the sum of squares for another to follow


def least_squares(residuals_of: Callable[[Array], Array], start: Array) -> Array:
    """Minimise a sum of squares. `residuals_of` takes many trials at once: [trial, unknown] to [trial, residual]."""
    identity = np.eye(len(start))
    unknowns = start
    residuals = residuals_of(unknowns[None])[0]
    for _ in range(_MOST_STEPS):
        jacobian = (residuals_of(unknowns + _NUDGE * identity) - residuals) / _NUDGE
        normal = jacobian @ jacobian.T + _RIDGE * identity
        steps = np.linalg.inv(normal + _DAMPINGS * np.diag(normal.diagonal())) @ (jacobian @ residuals)
        shortening = np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LARGEST_STEP, 1)
        trials = unknowns - steps / shortening
        trial_residuals = residuals_of(trials)
        best = (trial_residuals**2).sum(axis=1).argmin()
        gain = 1 - (trial_residuals[best] @ trial_residuals[best]) / (residuals @ residuals)
        if gain > 0:
            unknowns = trials[best]
            residuals = trial_residuals[best]
        if gain < _LEAST_GAIN:
            break
    return unknowns
