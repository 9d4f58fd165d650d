"""Fits the sensor model to readings of a vector of constant length, such as gravity or the Earth's field.

With y = (measured − bias) / gain, and C the cosines between the sensitive axes, y' C⁻¹ y = 1: an ellipsoid, an ellipse
for two axes, and for one axis the two points of an up-down test. A turn of the whole sensor changes none of these
parameters, so the poses need not be known. The error in length is multiplied by the ellipsoid's size, or it could
always be shrunk by inflating the ellipsoid. Weak priors keep it finite when the data leave a parameter
open, which then shows as a large σ.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import least_squares

_BIAS_PRIOR = 3.0  # in radii
_LOG_GAIN_PRIOR = 1.0
_LARGEST_COSINE = 0.45  # keeps C positive definite


@dataclass(frozen=True)
class Ellipsoid:
    bias: np.ndarray
    gain: np.ndarray  # what each axis reads when the vector lies along it
    cosines: np.ndarray  # between axes: xy, xz, yz
    bias_sigma: np.ndarray
    gain_sigma: np.ndarray
    cosines_sigma: np.ndarray
    studentised: np.ndarray  # each point's error, in σ of what the other points predict

    def matrix(self) -> np.ndarray:
        """From measured − bias to a unit vector, turning the axes as little as may be."""
        return symmetric_power(_cosine_matrix(self.cosines, len(self.gain)), -0.5) / self.gain

    def unit_vectors(self, points: np.ndarray) -> np.ndarray:
        return (points - self.bias) @ self.matrix().T


def fit_sphere(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Centre and radius, by linear least squares."""
    middle = points.mean(axis=0)
    offsets = points - middle
    squares = np.square(offsets).sum(axis=1)
    centre = np.linalg.lstsq(2 * offsets, squares - squares.mean(), rcond=0.03)[0]
    return middle + centre, max(float(np.sqrt(squares.mean() + centre @ centre)), 1e-12)


def fit_ellipsoid(points: np.ndarray, sigmas: np.ndarray, cosine_prior: float) -> Ellipsoid:
    """`sigmas` are the least errors to assume for the points; if they scatter more, all uncertainties grow to match."""
    count, axes = points.shape
    centre, radius = fit_sphere(points)
    scaled, sigmas = (points - centre) / radius, np.maximum(sigmas / radius, 1e-6)
    pairs = axes * (axes - 1) // 2
    priors = np.repeat((_BIAS_PRIOR, _LOG_GAIN_PRIOR, cosine_prior), (axes, axes, pairs))

    def errors(parameters: np.ndarray) -> np.ndarray:
        bias, log_gain, cosines = np.split(parameters, (axes, 2 * axes))
        y = (scaled - bias) / np.exp(log_gain)
        between_axes = _cosine_matrix(cosines, axes)
        length = np.sqrt(np.sum(y @ np.linalg.inv(between_axes) * y, axis=1))
        size = np.exp(log_gain.mean()) * np.linalg.det(between_axes) ** (0.5 / axes)
        return np.concatenate(((length - 1) * size / sigmas, parameters / priors))

    limits = np.repeat((10.0, 3.0, _LARGEST_COSINE), (axes, axes, pairs))
    fit = least_squares(errors, np.zeros(len(priors)), bounds=(-limits, limits), max_nfev=60)
    data, misfit = fit.jac[:count], fit.fun[:count]
    leverage = np.sum(data @ np.linalg.inv(fit.jac.T @ fit.jac) * data, axis=1)
    inflation = max(1.0, misfit @ misfit / max(count - leverage.sum(), 1.0))
    sigma = np.sqrt(np.diag(np.linalg.inv(data.T @ data / inflation + np.diag(priors**-2.0))))
    bias, log_gain, cosines = np.split(fit.x, (axes, 2 * axes))
    bias_sigma, log_gain_sigma, cosines_sigma = np.split(sigma, (axes, 2 * axes))
    gain = radius * np.exp(log_gain)
    studentised = misfit / np.sqrt(np.maximum(1 - leverage, 1e-3))
    return Ellipsoid(
        centre + radius * bias, gain, cosines, radius * bias_sigma, gain * log_gain_sigma, cosines_sigma, studentised
    )


def symmetric_power(matrix: np.ndarray, power: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values**power @ vectors.T


def widest_gap_rad(points: np.ndarray) -> float:
    """The largest angle about the origin in which a plane holds none of the points."""
    angles = np.sort(np.arctan2(points[:, 1], points[:, 0]))
    return float(np.diff(angles, append=angles[0] + 2 * np.pi).max())


def _cosine_matrix(cosines: np.ndarray, axes: int) -> np.ndarray:
    matrix = np.eye(axes)
    for (row, column), cosine in zip(combinations(range(axes), 2), cosines, strict=True):
        matrix[row, column] = matrix[column, row] = cosine
    return matrix
