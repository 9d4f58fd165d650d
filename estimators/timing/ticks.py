"""A device's clock or counter, made to run on through wrap-around and restarts."""


class TickUnwrapper:
    """Any tick that cannot be right counts as one ordinary step, so the size of the counter need not be known."""

    def __init__(self, first_step: float) -> None:
        self.elapsed = 0.0
        self.step = first_step  # the usual one
        self.breaks = 0
        self._tick: float | None = None
        self._last_step = float("inf")

    def advance(self, tick: float, longest_step: float) -> float:
        """The ticks since the first."""
        if self._tick is not None:
            step = tick - self._tick
            if 0.0 < step <= longest_step:
                self.step, self._last_step = min(step, self._last_step), step  # a single gap is not the usual
                self.elapsed += step
            else:
                self.breaks += 1
                self.elapsed += self.step
        self._tick = tick
        return self.elapsed
