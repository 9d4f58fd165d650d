"""Statistics of one channel of a whole recording, given as unbroken runs. Nothing is ever differenced across runs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from .allan import AllanCurve, freedom

CHUNK = 1 << 15  # samples; small enough to stay in the processor's cache
SEGMENT = 1 << 20  # the longest Fourier transform
BINS_PER_DECADE = 10


class BatchAllan(NamedTuple):
    overlapping: AllanCurve
    differences: np.ndarray  # how many went into each overlapping variance
    plain_variance: np.ndarray


def octaves(runs: list[np.ndarray]) -> np.ndarray:
    """The powers of two of which the longest run holds two clusters."""
    return 2 ** np.arange((max(map(len, runs), default=0) // 2).bit_length())


def batch_allan(runs: list[np.ndarray], period_s: float, sizes: np.ndarray) -> BatchAllan:
    """`sizes` rise, and the longest run must hold two clusters of the last."""
    squares, counts, plain_squares, plain_counts = np.zeros((4, len(sizes)))
    scratch = np.empty(CHUNK)
    for run in runs:
        phase = np.zeros(len(run) + 1)
        np.subtract(run, run.mean(), out=phase[1:])
        np.cumsum(phase, out=phase)
        for index, size in enumerate(sizes[2 * sizes <= len(run)].tolist()):
            count = len(phase) - 2 * size
            for start in range(0, count, CHUNK):
                end = min(start + CHUNK, count)
                middle = phase[start + size : end + size]
                steps = np.subtract(phase[start + 2 * size : end + 2 * size], middle, out=scratch[: end - start])
                steps -= middle
                steps += phase[start:end]
                adjacent = steps[-start % size :: size]
                squares[index] += steps @ steps
                plain_squares[index] += adjacent @ adjacent
                plain_counts[index] += len(adjacent)
            counts[index] += count
    scale = 2.0 * sizes * sizes
    curve = AllanCurve(period_s, sizes, squares / counts / scale, freedom(sizes, counts))
    return BatchAllan(curve, counts.astype(int), plain_squares / plain_counts / scale)


def spectrum(runs: list[np.ndarray], period_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in Hz and the one-sided power spectral density, averaged in bins of equal logarithmic width."""
    totals = np.zeros((3, round(BINS_PER_DECADE * np.log10(SEGMENT)) + 1))
    for segment in _segments(runs):
        window = np.hanning(len(segment) + 2)[1:-1]
        power = 2 * period_s * np.abs(np.fft.rfft(segment * window)[1:]) ** 2 / (window @ window)
        cycles = np.arange(1, len(power) + 1) / len(segment)  # per sample
        bins = (BINS_PER_DECADE * np.log10(cycles * SEGMENT)).astype(int)
        totals += [np.bincount(bins, weights, totals.shape[1]) for weights in (None, cycles, power)]
    count, cycles, power = totals[:, totals[0] > 0]
    return cycles / count / period_s, power / count


def autocorrelation(runs: list[np.ndarray], period_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Lags in seconds, spaced logarithmically after zero, and the normalised autocorrelation at each."""
    longest = max(min(max(map(len, runs)), SEGMENT) // 4, 1)
    lags = np.unique(np.append(0, np.geomspace(1, longest, 60).round().astype(int)))
    total = np.zeros(len(lags))
    for segment in _segments(runs):
        length = next_fast_len(len(segment) + min(longest, len(segment)), real=True)
        products = np.fft.irfft(np.abs(np.fft.rfft(segment, length)) ** 2, length)
        within = lags < len(segment)
        total[within] += products[lags[within]]
    return lags * period_s, total / (total[0] or 1.0)


def thin(run: np.ndarray, factor: int) -> np.ndarray:
    """Means of `factor` samples."""
    return run[: len(run) // factor * factor].reshape(-1, factor).mean(axis=1)


def _segments(runs: list[np.ndarray]) -> Iterator[np.ndarray]:
    for run in runs:
        for start in range(0, len(run) - 1, SEGMENT):
            segment = run[start : start + SEGMENT]
            yield segment - segment.mean()
