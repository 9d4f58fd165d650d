"""A regression on temperature in which every kelvin counts alike, however long the sensor dwelt there.

Observations are averaged recursively into cells, one for each kelvin and each direction of change. The fit is made
to the cells, and takes each as a single measurement: slow noise makes the observations within one far from independent.
"""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

FEATURES = 5  # 1, u, u², u³ and the lag
REFERENCE_C, SCALE_K = 25.0, 25.0  # u = (T - REFERENCE_C) / SCALE_K
MEMORY = 360  # observations after which a cell starts to forget, so that it follows an ageing sensor
SPAN_FOR_DEGREE_K = (0.0, 1.0, 10.0, 25.0)
CELLS_PER_PARAMETER = 3
LEAST_REVISITED = 3  # kelvins seen with two directions of change; in one warm-up, lag and slope look the same
TRUSTED_SPAN_K = 4.0
TRUSTED_CELLS = 5
TRUSTED_SIGMAS = 5.0


def features(temp_c: float, lag_k: float) -> np.ndarray:
    u = (temp_c - REFERENCE_C) / SCALE_K
    return np.array([1.0, u, u * u, u**3, lag_k])


def slope_features(temp_c: float) -> np.ndarray:
    u = (temp_c - REFERENCE_C) / SCALE_K
    return np.array([0.0, 1.0, 2 * u, 3 * u * u, 0.0]) / SCALE_K


class AxisFit(NamedTuple):
    coefficients: np.ndarray  # of the features; zero for those not used
    covariance: np.ndarray
    scatter: float  # of the cells about the fit; zero while unknown
    trusted: bool  # the dependence on temperature stands well clear of the scatter


class Regression:
    """Three axes against the same features. With `constant` false, the rows are differences and have no offset."""

    def __init__(self, constant: bool, learned: dict[str, Any] | None = None) -> None:
        self._constant = constant
        self._cells: dict[tuple[int, int], np.ndarray] = {}  # count, mean features, mean values, their variance
        self.covered: list[float] = []  # lowest and highest temperature, lowest and highest lag
        if learned:
            self._restore(learned)

    def __len__(self) -> int:
        return len(self._cells)

    def cover(self, temp_c: float, lag_k: float) -> None:
        low_c, high_c, low_k, high_k = self.covered or (temp_c, temp_c, lag_k, lag_k)
        self.covered = [min(low_c, temp_c), max(high_c, temp_c), min(low_k, lag_k), max(high_k, lag_k)]

    def clamp(self, temp_c: float, lag_k: float) -> tuple[float, float]:
        low_c, high_c, low_k, high_k = self.covered
        return min(max(temp_c, low_c), high_c), min(max(lag_k, low_k), high_k)

    def add(self, temp_c: float, direction: int, row: np.ndarray, values: np.ndarray) -> None:
        cell = self._cells.setdefault((round(temp_c), direction), np.zeros(1 + FEATURES + 6))
        cell[0] = min(cell[0] + 1, MEMORY)
        gain, step = 1 / cell[0], np.concatenate((row, values)) - cell[1:-3]
        cell[1:-3] += gain * step
        cell[-3:] = (1 - gain) * (cell[-3:] + gain * step[-3:] ** 2)

    def shift(self, offsets: np.ndarray) -> None:
        for cell in self._cells.values():
            cell[-6:-3] += offsets

    def fit(self) -> list[AxisFit]:
        """For each axis, the polynomial, with or without lag, that the Bayesian information criterion prefers."""
        if not self._cells:
            return []
        cells = np.array(list(self._cells.values()))
        visits = Counter(kelvin for kelvin, _ in self._cells)
        weights = np.array([len(cells) / len(visits) / visits[kelvin] for kelvin, _ in self._cells])
        choices = self._choices(revisited=sum(count > 1 for count in visits.values()))
        solved = [self._solve(cells, weights, columns) for columns in choices]
        return [min((fits[axis] for fits in solved), key=lambda scored: scored[0])[1] for axis in range(3)]

    def learned(self) -> dict[str, Any]:
        return {"covered": list(self.covered), "cells": [[*key, *cell.tolist()] for key, cell in self._cells.items()]}

    def _restore(self, learned: dict[str, Any]) -> None:
        cells = np.array(learned["cells"], dtype=float).reshape(len(learned["cells"]), 3 + FEATURES + 6)
        self.covered = [float(value) for value in learned["covered"]]
        sound = (np.abs(cells) < 1e12).all() and (cells[:, 2] >= 1).all() and (cells[:, -3:] >= 0).all()
        if not sound or len(self.covered) != (4 if len(cells) else 0) or not np.isfinite(self.covered).all():
            raise ValueError("the temperature table is damaged")
        self._cells = {(int(cell[0]), int(cell[1])): cell[2:].copy() for cell in cells}

    def _choices(self, revisited: int) -> list[list[int]]:
        span_k = self.covered[1] - self.covered[0]
        offset = [0] if self._constant else []
        if self._constant and (span_k < SPAN_FOR_DEGREE_K[1] or len(self) < 2):
            return [offset]
        richer = [
            [*offset, *range(1, degree + 1), *lag]
            for degree in (1, 2, 3)
            for lag in ([[], [4]] if revisited >= LEAST_REVISITED else [[]])
            if span_k >= SPAN_FOR_DEGREE_K[degree]
        ]
        return [[*offset, 1], *(each for each in richer[1:] if len(self) >= CELLS_PER_PARAMETER * len(each))]

    def _solve(self, cells: np.ndarray, weights: np.ndarray, columns: list[int]) -> list[tuple[float, AxisFit]]:
        design, values = cells[:, 1 : 1 + FEATURES][:, columns], cells[:, -6:-3]
        inverse = np.linalg.pinv(np.sqrt(weights)[:, None] * design)
        solution = inverse @ (np.sqrt(weights)[:, None] * values)
        squares = weights @ (values - design @ solution) ** 2
        level = weights @ values / weights.sum() if self._constant else 0.0
        explained = weights @ (values - level) ** 2 - squares
        spare = len(cells) - len(columns)
        variance = np.maximum(squares / spare if spare > 0 else 0.0, (cells[:, -3:] / cells[:, :1]).mean(axis=0))
        enough = self.covered[1] - self.covered[0] >= TRUSTED_SPAN_K and len(cells) >= TRUSTED_CELLS
        # A scatter measured on few cells may be small by luck, as Student's t allows for.
        needed = TRUSTED_SIGMAS**2 * (1 + 8 / max(spare, 1)) * variance

        fits = []
        for axis in range(3):
            coefficients, covariance = np.zeros(FEATURES), np.zeros((FEATURES, FEATURES))
            coefficients[columns] = solution[:, axis]
            covariance[np.ix_(columns, columns)] = variance[axis] * inverse @ inverse.T
            trusted = bool(enough and explained[axis] > needed[axis] + 1e-18)
            score = len(cells) * math.log(squares[axis] + 1e-30) + (len(columns) * (2 + math.log(len(cells))))
            fits.append((score, AxisFit(coefficients, covariance, math.sqrt(variance[axis]), trusted)))
        return fits
