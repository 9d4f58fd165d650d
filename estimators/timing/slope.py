"""A decaying straight-line fit, pooled over stretches that share a slope but not an offset."""

MEMORY_S = 60.0
LONGEST_FORGETTING_S = 1.0  # silence teaches nothing, so it should not make us forget


class PooledSlope:
    """`weight` is that of the expected slope, as a sum of squares of x."""

    def __init__(self, slope: float, weight: float) -> None:
        self.slope = slope
        self.points = 0
        self._xx, self._xy = weight, weight * slope
        self._count = self._mean_x = self._mean_y = 0.0

    def new_stretch(self) -> None:
        self._count = 0.0

    def add(self, x: float, y: float, waited_s: float) -> None:
        self.points += 1
        keep = 1.0 - min(waited_s, LONGEST_FORGETTING_S) / MEMORY_S
        self._count = self._count * keep + 1.0
        share = 1.0 / self._count
        dx, dy = x - self._mean_x, y - self._mean_y
        self._mean_x += dx * share
        self._mean_y += dy * share
        self._xx = self._xx * keep + dx * dx * (1.0 - share)
        self._xy = self._xy * keep + dx * dy * (1.0 - share)
        if self._xy > 1e-9 * self._xx > 0.0:  # time runs forwards
            self.slope = self._xy / self._xx
