import numpy as np
from pytest import approx

from reduction.scan.centring.symmetry import fit_centre


def fit_to_oval(axis_ratio):
    """Fit a simulated Gaussian oval with a little grain."""
    y, x = np.indices((61, 61)) - 30
    oval = np.exp(-0.5 * (x * x / axis_ratio + y * y * axis_ratio) / 4**2)
    grain = np.random.default_rng(1).normal(0, 0.01, oval.shape)
    return fit_centre(oval + grain, start=np.array([30.0, 30.0]), radius=4.7, aspect=1.0)


def test_an_oval_is_an_image_only_up_to_axes_of_about_three_to_one():
    accepted = fit_to_oval(2.9)
    assert accepted.centre == approx((30, 30), abs=0.1)
    assert 2.6 < accepted.elongation < 3
    assert fit_to_oval(3.5) is None
