"""Overlapping Allan variance at every power-of-two cluster size, recursively and in bounded memory.

Exact overlap at cluster size m needs the last 2m samples. That is kept up to EXACT_SIZE. Above it, each further tier
works on sums of DECIMATION rows of the tier below, so a cluster still starts at 32 or more places along its own length
and memory grows with the logarithm of the longest cluster. No sum runs for longer than a tier's short history, so
precision does not wear away with time.

A stream covers one unbroken run of samples. Its output is sums, which pool over runs by addition.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

EXACT_SIZE = 256
DECIMATION = 16
OCTAVES = 29  # 2**28 samples are a day and a half at 2 kHz
SIZES = 2 ** np.arange(OCTAVES)

_NORMAL_975 = 1.959964


class AllanCurve(NamedTuple):
    """Allan variance against averaging time. `variance` has a row for each time, and may have a column per channel."""

    period_s: float
    sizes: np.ndarray
    variance: np.ndarray
    freedom: np.ndarray  # equivalent degrees of freedom

    @property
    def tau_s(self) -> np.ndarray:
        return self.sizes * self.period_s

    def channel(self, index: int) -> "AllanCurve":
        return self._replace(variance=self.variance[:, index])

    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        """The 95% confidence interval of the deviation."""
        low, high = _chi_square_bounds(self.freedom)
        return np.sqrt(self.variance.T / high).T, np.sqrt(self.variance.T / low).T


@dataclass
class AllanSums:
    """For each octave: the squared differences of adjacent cluster means, and how many there were.

    A difference taken at a stride stands for that many, so `counts` is in samples at every octave.
    """

    squares: np.ndarray
    counts: np.ndarray

    @classmethod
    def empty(cls, channels: int) -> Self:
        return cls(np.zeros((OCTAVES, channels)), np.zeros(OCTAVES))

    def absorb(self, other: "AllanSums", keep: float = 1.0) -> None:
        """Pool `other` into these sums, of which the fraction `keep` is remembered."""
        self.squares = keep * self.squares + other.squares
        self.counts = keep * self.counts + other.counts

    def curve(self, period_s: float) -> AllanCurve:
        seen = self.counts >= 1
        sizes, counts = SIZES[seen], self.counts[seen]
        return AllanCurve(period_s, sizes, self.squares[seen] / (2 * counts[:, None]), freedom(sizes, counts))

    def as_dict(self) -> dict[str, Any]:
        octaves = np.count_nonzero(self.counts)
        return {"squares": self.squares[:octaves].tolist(), "counts": self.counts[:octaves].tolist()}

    @classmethod
    def from_dict(cls, saved: dict[str, Any], channels: int) -> Self:
        sums, octaves = cls.empty(channels), len(saved["counts"])
        sums.counts[:octaves] = saved["counts"]
        sums.squares[:octaves] = np.reshape(saved["squares"], (octaves, channels))
        if not all(np.isfinite(part).all() and (part >= 0).all() for part in (sums.counts, sums.squares)):
            raise ValueError("the Allan sums are not all finite and positive")
        return sums


class AllanStream:
    """One unbroken run. The result does not depend on how the samples are split into batches."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._tiers: list[_Tier] = []

    def add(self, samples: np.ndarray) -> AllanSums:
        """Take a row per sample, and return the sums of the differences that these samples complete."""
        sums = AllanSums.empty(self._channels)
        rows, depth = samples.T, 0
        while rows.shape[1] and DECIMATION**depth * EXACT_SIZE <= SIZES[-1]:
            if depth == len(self._tiers):
                self._tiers.append(_Tier(self._channels, DECIMATION**depth))
            rows = self._tiers[depth].add(rows, sums)
            depth += 1
        return sums


class _Tier:
    """Works on sums of `stride` samples, held as one row per channel."""

    def __init__(self, channels: int, stride: int) -> None:
        self._stride = stride
        self._lags = [2**i for i in range(EXACT_SIZE.bit_length()) if stride == 1 or 2**i * DECIMATION > EXACT_SIZE]
        self._history = np.empty((channels, 0))
        self._unsent = 0  # columns at the end of the history that the next tier has not had

    def add(self, new: np.ndarray, sums: AllanSums) -> np.ndarray:
        window = np.concatenate((self._history, new), axis=1)
        channels, length = window.shape
        phase = np.zeros((channels, length + 1))
        np.cumsum(window - window[:, :1], axis=1, out=phase[:, 1:])
        for lag in self._lags:
            first = max(self._history.shape[1] + 1, 2 * lag)
            if first > length:
                break
            middle = phase[:, first - lag : -lag]
            steps = phase[:, first:] - middle
            steps -= middle
            steps += phase[:, first - 2 * lag : -2 * lag]
            size = lag * self._stride
            octave = size.bit_length() - 1
            sums.squares[octave] = np.einsum("ij,ij->i", steps, steps) * (self._stride / size**2)
            sums.counts[octave] = steps.shape[1] * self._stride

        start = self._history.shape[1] - self._unsent
        groups, self._unsent = divmod(length - start, DECIMATION)
        self._history = window[:, -2 * EXACT_SIZE :].copy()
        return window[:, start : length - self._unsent].reshape(channels, groups, DECIMATION).sum(axis=2)


def freedom(sizes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Degrees of freedom of `counts` overlapping differences.

    Exact for white noise at one sample, and near the figure for a random walk, the least of any noise, at large sizes.
    """
    return 1 + (counts - 1) / (sizes + 0.5)


def _chi_square_bounds(degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 2.5% and 97.5% points of chi-square over its degrees of freedom, without scipy."""
    spread = 2 / (9 * degrees)
    low, high = ((1 - spread + z * np.sqrt(spread)) ** 3 for z in (-_NORMAL_975, _NORMAL_975))
    # Wilson and Hilferty's cube fails in the lower tail of few degrees, where the first term of the series serves.
    series = [2 / k * math.exp((math.log(0.025) + math.lgamma(k / 2 + 1)) * 2 / k) for k in degrees]
    return np.maximum(low, series), high
