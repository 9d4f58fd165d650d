"""What every calibration method returns, and how it declines.

All sensors share one model: measured = bias + scale × true on each axis, where the axes may be not quite at right
angles. `Result.matrix` undoes it: true = matrix × (measured − bias).
"""

from dataclasses import dataclass, field

import numpy as np

AXES = "xyz"
RAW = "counts"  # or any other unit that is not SI
_PLAUSIBLE_SCALE = (0.75, 1.33)


class Undetermined(ValueError):
    """The data cannot determine the parameters. The message says why, and what to record instead."""


@dataclass(frozen=True)
class Figure:
    """A value and its standard uncertainty for each axis or pair of axes. NaN where it was not measured."""

    value: np.ndarray
    sigma: np.ndarray
    unit: str = ""
    spread: np.ndarray | None = None  # standard deviation over repeated runs


@dataclass(frozen=True)
class Residuals:
    """Errors against the reference, without and with the calibration."""

    what: str
    unit: str
    along: str  # what `where` counts
    where: np.ndarray
    before: np.ndarray | None  # raw counts have no error to speak of until they have a scale
    after: np.ndarray


@dataclass(frozen=True)
class Result:
    method: str
    evidence: str  # such as "14 poses"
    figures: dict[str, Figure]  # "bias", and "scale" and "misalignment_deg" where the method gives them
    matrix: np.ndarray | None  # rows of NaN for axes whose scale was not measured; None for temperature drift
    residuals: Residuals
    weakness: str | None  # why it is only fair, and what would make it good
    used_s: list[tuple[float, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def on_axes(values: np.ndarray, axes: list[int]) -> np.ndarray:
    """Three values, with NaN on the axes not listed."""
    full = np.full(3, np.nan)
    full[axes] = values
    return full


def diagonal_matrix(scale: np.ndarray) -> np.ndarray:
    return np.eye(3) / scale[:, None]


def is_si(scale: np.ndarray) -> bool:
    """No working sensor is a quarter out, so a scale that far from one is a matter of units."""
    return bool(_PLAUSIBLE_SCALE[0] < np.nanmedian(scale) < _PLAUSIBLE_SCALE[1])


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def robust_sigma(values: np.ndarray) -> float:
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))
