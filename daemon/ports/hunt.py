"""Judging a link once a second by what it delivers, and finding its baud rate by listening."""

from ..config.device import DeviceSettings

BAUDS = (115200, 9600, 38400, 4800, 57600, 230400, 460800, 921600, 19200)  # the likeliest first
PATIENCE_S = 3  # longer than the gap between any device's bursts
TELLING_BYTES = 250  # so many bytes at the right rate would hold a frame
COMMAND_REPEAT_S = 10  # a device on a UART can lose power, and its settings, unseen


class Hunt:
    def __init__(self, settings: DeviceSettings) -> None:
        fixed_baud = settings.baud or settings.default_baud
        self._bauds = (fixed_baud,) if fixed_baud else BAUDS
        self.baud = self._bauds[0]
        self.restart()

    def restart(self) -> None:
        """The link is newly open. The last rate is the best guess."""
        self.state = "searching"
        self.idle_s = self._barren_s = self._barren_bytes = self._quiet_s = self._tried = 0
        self._commanded_baud = self.baud

    def each_second(self, new_bytes: int, new_frames: int) -> bool:
        """Returns whether to send the start-up commands again, because the device may have missed them."""
        if new_frames:
            is_new_rate = self.baud != self._commanded_baud
            self.restart()
            self.state = "streaming"
            return is_new_rate
        self.idle_s += 1
        self._quiet_s = 0 if new_bytes else self._quiet_s + 1
        self._barren_s += 1
        self._barren_bytes += new_bytes
        if self._quiet_s >= PATIENCE_S:
            # A wrong rate gives rubbish rather than silence, so silence is no reason to try another.
            self.state, self._barren_s, self._barren_bytes, self._tried = "silent", 0, 0, 0
        elif self._barren_s >= PATIENCE_S or (self.state != "streaming" and self._barren_bytes >= TELLING_BYTES):
            self._try_next()
        return self.idle_s % COMMAND_REPEAT_S == 0

    def _try_next(self) -> None:
        self._tried += 1
        self._barren_s = self._barren_bytes = 0
        self.baud = self._bauds[(self._bauds.index(self.baud) + 1) % len(self._bauds)]
        self.state = "babbling" if self._tried >= len(self._bauds) else "searching"
