"""Hard and soft iron of a magnetometer: an ellipsoid from a hand tumble, or an ellipse from driving in circles.

A compass has noise, which averages out, and errors that depend on its direction, which do not. So readings are grouped
by direction, a group weighs as the square root of its size, and the uncertainty counts each group as one measurement.
"""

import math
from dataclasses import dataclass

import numpy as np

from .ellipsoid import Ellipsoid, fit_ellipsoid, fit_sphere, symmetric_power, widest_gap_rad
from .result import Figure, Residuals, Result, Undetermined, rms, robust_sigma

_MOST_POINTS = 25_000
_FEWEST_POINTS = 30
_CELLS_PER_RADIUS = 4
_FLATNESS = 0.3  # of the thinnest spread to the widest: below it, the readings lie in a plane
_SOFT_IRON_PRIOR = 0.3
_OUTLIER_SIGMAS = 4.5
_WIDEST_GAP_RAD = math.radians(70)
_NEARLY_VERTICAL = math.cos(math.radians(20))
_MOST_LOPSIDED = 0.3  # length of the mean direction: 0 for a whole sphere, 0.5 for half
_GOOD_MISFIT = 0.04
_USELESS_SCATTER = 0.15
_EARTH_FIELD_UT = (5.0, 150.0)
_ADVICE = "drive two whole circles on level ground, or tumble the sensor by hand through every direction"


@dataclass(frozen=True)
class _Fit:
    ellipsoid: Ellipsoid
    kept: np.ndarray
    cells: np.ndarray  # the directions visited, as unit vectors
    scatter: float  # of the field's strength, reading by reading
    misfit: float  # the same, direction by direction

    @property
    def strength(self) -> float:
        """The radius of the sphere of the same volume, so that the correction keeps the sensor's unit."""
        return float(np.linalg.det(self.ellipsoid.matrix()) ** (-1 / len(self.ellipsoid.gain)))

    def matrix(self) -> np.ndarray:
        """Soft iron stretches the field without turning it."""
        matrix = self.ellipsoid.matrix()
        return self.strength * symmetric_power(matrix.T @ matrix, 0.5)


def calibrate_compass(field: np.ndarray, turn_axis: np.ndarray | None = None) -> Result:
    """`turn_axis` is the vehicle's vertical in sensor axes, if a gyro saw the circles too."""
    if len(np.unique(field, axis=0)) < _FEWEST_POINTS:
        raise Undetermined(f"the field took fewer than {_FEWEST_POINTS} different values; {_ADVICE}")
    field = field[:: math.ceil(len(field) / _MOST_POINTS)]
    distance = np.linalg.norm(field - np.median(field, axis=0), axis=1)
    field = field[distance <= 3 * np.percentile(distance, 99)]
    variances, directions = np.linalg.eigh(np.cov(_spread_out(field).T))
    if variances[0] > _FLATNESS**2 * variances[2]:
        return _tumble(field)
    agrees = turn_axis is not None and abs(turn_axis @ directions[:, 0]) > _NEARLY_VERTICAL
    return _circles(field, turn_axis if agrees else None, directions[:, 0])


def _tumble(field: np.ndarray) -> Result:
    fit = _fit(field)
    shape, strength = fit.ellipsoid, fit.strength
    if np.linalg.norm(fit.cells.mean(axis=0)) > _MOST_LOPSIDED or len(fit.cells) < _FEWEST_POINTS:
        raise Undetermined("the tumble covers only part of the sphere; turn the sensor right over, about each axis")
    figures = {
        "bias": Figure(shape.bias, shape.bias_sigma, _unit(strength)),
        "scale": Figure(shape.gain / strength, shape.gain_sigma / strength),
        "misalignment_deg": Figure(np.degrees(np.arcsin(shape.cosines)), np.degrees(shape.cosines_sigma), "°"),
    }
    evidence = f"{len(fit.cells)} directions"
    return Result("tumble", evidence, figures, fit.matrix(), _residuals(fit, field), _weakness(fit), notes=_notes(fit))


def _circles(field: np.ndarray, turn_axis: np.ndarray | None, flattest: np.ndarray) -> Result:
    vertical = flattest if turn_axis is None else turn_axis
    plane = np.linalg.svd(vertical[None])[2][1:]
    flat = field @ plane.T
    fit = _fit(flat)
    shape = fit.ellipsoid
    if (gap_rad := widest_gap_rad(shape.unit_vectors(flat[fit.kept]))) > _WIDEST_GAP_RAD:
        raise Undetermined(f"the headings cover only {360 - math.degrees(gap_rad):.0f}° of a circle; {_ADVICE}")
    bias, notes = shape.bias @ plane, _notes(fit)
    if turn_axis is None:
        # Sloping ground tips the ring of readings, and a vertical field would then leak into the heading.
        bias += vertical * np.median(field @ vertical)
        notes.append("With no gyro to show the vertical, the whole vertical field is taken out as bias.")
    else:
        notes.append("Circles cannot show iron along the vertical, so that is not corrected.")
    matrix = plane.T @ fit.matrix() @ plane + np.outer(vertical, vertical)
    stretch_sigma = np.sqrt(np.square(shape.gain_sigma / shape.gain) @ np.square(plane))
    seen = np.where(np.abs(vertical) > _NEARLY_VERTICAL, np.nan, 1.0)
    figures = {
        "bias": Figure(bias, seen * rms(shape.bias_sigma), _unit(fit.strength)),
        "scale": Figure(np.linalg.norm(np.linalg.inv(matrix), axis=1), seen * stretch_sigma),
    }
    evidence = f"{len(fit.cells)} headings"
    return Result("circles", evidence, figures, matrix, _residuals(fit, flat), _weakness(fit), notes=notes)


def _fit(points: np.ndarray) -> _Fit:
    """From a sphere, then twice more with better directions and without the disturbed readings."""
    centre, radius = fit_sphere(_spread_out(points))
    fit = _weighted_fit(points, (points - centre) / radius, np.ones(len(points), dtype=bool), 0.1 * radius)
    for _ in range(2):
        vectors = fit.ellipsoid.unit_vectors(points)
        errors = np.linalg.norm(vectors, axis=1) - 1
        kept = np.abs(errors) <= _OUTLIER_SIGMAS * max(robust_sigma(errors), 0.5 * fit.scatter)
        fit = _weighted_fit(points, vectors, kept, fit.scatter * fit.strength)
    if fit.scatter > _USELESS_SCATTER or fit.ellipsoid.gain.max() > 4 * fit.ellipsoid.gain.min():
        raise Undetermined(f"the sensor hardly turned, or iron moved near it; away from steel and magnets, {_ADVICE}")
    return fit


def _weighted_fit(points: np.ndarray, vectors: np.ndarray, kept: np.ndarray, sigma: float) -> _Fit:
    directions = vectors[kept] / np.maximum(np.linalg.norm(vectors[kept], axis=1, keepdims=True), 1e-12)
    first, cell, counts = _cells(directions * _CELLS_PER_RADIUS)
    weights = 1 / np.sqrt(counts[cell] * counts.mean())
    shape = fit_ellipsoid(points[kept], sigma / np.sqrt(weights), _SOFT_IRON_PRIOR)
    errors = np.linalg.norm(shape.unit_vectors(points[kept]), axis=1) - 1
    scatter = max(math.sqrt(np.average(errors**2, weights=weights)), 1e-6)
    return _Fit(shape, kept, directions[first], scatter, rms(np.bincount(cell, errors) / counts))


def _cells(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Group points by the nearest whole numbers: the first point of each cell, each point's cell, and the counts."""
    _, first, cell, counts = np.unique(
        points.round(), axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    return first, cell.ravel(), counts


def _spread_out(points: np.ndarray) -> np.ndarray:
    """The points without the crowds that pauses leave."""
    return points[_cells(points * 30 / np.ptp(points, axis=0).max())[0]]


def _residuals(fit: _Fit, points: np.ndarray) -> Residuals:
    before, after = (np.linalg.norm(each, axis=1) for each in (points, fit.ellipsoid.unit_vectors(points)))
    before, after = (100 * (strength[fit.kept] / strength[fit.kept].mean() - 1) for strength in (before, after))
    return Residuals("scatter of field strength", "%", "reading", np.flatnonzero(fit.kept), before, after)


def _unit(strength: float) -> str:
    return "µT" if _EARTH_FIELD_UT[0] < strength < _EARTH_FIELD_UT[1] else "sensor units"


def _notes(fit: _Fit) -> list[str]:
    dropped = np.sum(~fit.kept)
    return [f"Left out {dropped} of {len(fit.kept)} readings as disturbed."] if dropped else []


def _weakness(fit: _Fit) -> str | None:
    if fit.misfit <= _GOOD_MISFIT:
        return None
    return (
        "the field strength still varies with direction; keep further from steel, magnets and wires that carry current"
    )
