"""Cuts the IMU stream into blocks of about a second, and picks out those that lie well inside a stop."""

from collections import deque

import numpy as np

BLOCK_S = 1.0
LEAST_SAMPLES = 10
GAP_PERIODS = 3.0
LEAST_GAP_S = 0.06  # below this a late sample is host jitter or a lost frame or two, which does no harm
HELD_BLOCKS = 2  # the rest flag falls up to this late after the vehicle moves off
SETTLED_STEP = np.array([0.08] * 3 + [0.008] * 3)  # m/s² and rad/s, between the means of adjacent blocks


class Block:
    """Samples of the six channels, a row each, and the few statistics that all their users need."""

    def __init__(self, rows: np.ndarray, previous_t: float, at_rest: bool, temp_c: float | None, lag_k: float) -> None:
        """Each of `rows` is a time and six values. `previous_t` is the time of the sample before them."""
        times, samples = rows[:, 0], np.asfortranarray(rows[:, 1:])
        self.samples = samples
        self.temp_c, self.lag_k = temp_c, lag_k
        self.at_rest = at_rest
        self.t = float(times[-1])
        self.period_s = (self.t - float(times[0])) / (len(times) - 1)
        self.duration_s = self.period_s * len(times)
        longest_step_s = max(float((times[1:] - times[:-1]).max()), float(times[0]) - previous_t)
        self.has_gap = longest_step_s > max(GAP_PERIODS * self.period_s, LEAST_GAP_S) or self.period_s <= 0
        self.mean = samples.sum(axis=0) / len(samples)
        steps = samples[1:] - samples[:-1]
        self.roughness = np.einsum("ij,ij->j", steps, steps) / (2 * len(steps))  # Allan variance at one sample


class StopTrimmer:
    """Passes on blocks at rest after a delay, so that the moment of moving off never gets through."""

    def __init__(self) -> None:
        self._held: deque[Block] = deque()
        self._unbroken = False

    def add(self, block: Block) -> tuple[Block, bool] | None:
        """An earlier block that has proved still, and whether it directly follows the last one passed on."""
        if not block.at_rest or block.has_gap or (self._held and _has_shifted(self._held[-1], block)):
            self._held.clear()
            self._unbroken = False
            return None
        self._held.append(block)
        if len(self._held) <= HELD_BLOCKS:
            return None
        follows, self._unbroken = self._unbroken, True
        return self._held.popleft(), follows


def _has_shifted(before: Block, after: Block) -> bool:
    """Someone climbing in tilts the car, which is not sensor noise."""
    chance = 6 * np.sqrt(2 * before.roughness / len(before.samples))
    return bool((np.abs(after.mean - before.mean) > SETTLED_STEP + chance).any())
