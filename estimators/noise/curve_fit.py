"""Weighted least squares on an Allan curve, for any model that is a sum of known shapes with positive weights."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.optimize import nnls

from .allan import AllanCurve

MODEL_ERROR = 0.05  # of the variance: how far a real sensor may differ from any simple model
FILTERED_BELOW_S = 0.1  # a sensor's own low-pass filter, or an engine, shapes the curve below this
GOOD_MISFIT = 2.5  # chi-square per point
LEAST_POINTS = 4


class Points(NamedTuple):
    """The part of one channel's curve that is fitted."""

    period_s: float
    sizes: np.ndarray
    variance: np.ndarray
    relative_sigma: np.ndarray


class Solution(NamedTuple):
    weights: np.ndarray
    residuals: np.ndarray  # in standard deviations

    @property
    def chi_square(self) -> float:
        return float(self.residuals @ self.residuals)


class Fit(Protocol):
    @property
    def solution(self) -> Solution: ...


F = TypeVar("F", bound=Fit)


def solve(shapes: np.ndarray, points: Points) -> Solution:
    """`shapes` has a column per term."""
    # The scatter of a variance follows its true value. Weighing by the measured one would favour chance dips.
    expected, weights = points.variance, np.zeros(shapes.shape[1])
    for _ in range(3):
        sigma = expected * points.relative_sigma
        design = shapes / sigma[:, None]
        norms = np.linalg.norm(design, axis=0)
        weights = nnls(design / norms, points.variance / sigma, maxiter=200)[0] / norms
        expected = np.sqrt(expected * (shapes @ weights))
    ratio = points.variance / (shapes @ weights)
    deviance = 2 * np.maximum(ratio - 1 - np.log(ratio), 0)
    return Solution(weights, np.sign(ratio - 1) * np.sqrt(deviance) / points.relative_sigma)


def fit_leniently(curve: AllanCurve, fit: Callable[[Points], F]) -> F | None:
    """Fit the curve as measured; failing that, allow for model error; failing that, skip the shortest times too.

    The shortest times are known so precisely that a sensor's filter would otherwise bend the whole fit.
    None if the channel never varied.
    """
    usable = curve.variance > 0
    if not usable.any():
        return None
    slow = usable & (curve.tau_s >= FILTERED_BELOW_S)
    attempts = [(usable, 0.0), (usable, MODEL_ERROR)]
    if LEAST_POINTS <= slow.sum() < usable.sum():
        attempts.append((slow, MODEL_ERROR))
    result = None
    for kept, model_error in attempts:
        sigma = np.sqrt(2 / curve.freedom[kept] + model_error**2)
        result = fit(Points(curve.period_s, curve.sizes[kept].astype(float), curve.variance[kept], sigma))
        if result.solution.chi_square <= GOOD_MISFIT * kept.sum():
            break
    return result
