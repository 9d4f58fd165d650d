"""Learns how noisy an aid is from its innovations, since receivers differ a hundredfold and seldom say so."""

OUTLIER = 9.0  # squared innovation over the expected, beyond which a measurement counts for less
LEARNING_RATE = 0.03
MOST = 400.0


class Scatter:
    def __init__(self, least: float) -> None:
        self.factor = 1.0  # on the usual variance
        self._least = least

    def observe(self, ratio: float) -> None:
        self.factor = max(self._least, min(MOST, self.factor * (1 + LEARNING_RATE * (min(ratio, OUTLIER) - 1))))
