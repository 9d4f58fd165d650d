"""Unbroken runs of samples."""

from typing import NamedTuple

import numpy as np

BRIDGED_SAMPLES = 3  # up to this many may be missing inside a run: closing up changes nothing measurable
_SAMPLED_STEPS = 200_000

Span = tuple[int, int]  # first index, and one past the last


class Timing(NamedTuple):
    period_s: float  # zero if time does not advance
    gaps: np.ndarray  # the first index after each gap
    lost: int  # samples missing in holes too short to be gaps


def true_runs(flags: np.ndarray) -> list[Span]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def find_gaps(times: np.ndarray) -> Timing:
    """Copes with a host's stamps too, which jitter, or are the same for a whole burst of samples."""
    steps = np.diff(times)
    sample = steps[:: len(steps) // _SAMPLED_STEPS | 1]
    stride = min(max(len(steps) // 8, 1), 1000)
    period_s = float(np.median(np.diff(times[::stride]))) / stride
    in_bursts = np.quantile(sample, 0.25) < period_s / 4
    if not in_bursts:
        period_s = float(np.median(sample))
    limit_s = max((BRIDGED_SAMPLES + 1.5) * period_s, 1.5 * float(np.quantile(sample, 0.999)) if in_bursts else 0.0)
    broken = (steps > limit_s) | (steps < -limit_s)
    if period_s <= 0 or broken.all():
        return Timing(0.0, np.empty(0, dtype=int), 0)
    regular = np.quantile(sample, 0.01) > 0.7 * period_s
    lost = int((steps[(steps > 1.5 * period_s) & ~broken] / period_s - 1).round().sum()) if regular else 0
    return Timing(float(steps.mean(where=~broken)), np.flatnonzero(broken) + 1, lost)


def split_at_holes(run: np.ndarray) -> list[np.ndarray]:
    """Close up short holes of NaN, in place, and break the run at the longer ones. Single samples are dropped."""
    missing = np.isnan(run)
    pieces, kept, first = [], 0, 0
    previous_end = 0
    for start, end in true_runs(~missing):
        if start - previous_end > BRIDGED_SAMPLES:
            pieces.append(run[first:kept])
            first = kept
        for offset in range(0, end - start, _SAMPLED_STEPS):  # an overlapping move makes a copy, so keep it small
            part = run[start + offset : min(start + offset + _SAMPLED_STEPS, end)]
            run[kept : kept + len(part)] = part
            kept += len(part)
        previous_end = end
    return [piece for piece in (*pieces, run[first:kept]) if len(piece) > 1]
