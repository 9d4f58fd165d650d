from dataclasses import dataclass


@dataclass(frozen=True)
class DeviceSettings:
    """One `[[device]]` table."""

    path: str  # a serial port, or gpsd://HOST:PORT
    baud: int | None = None  # found by listening unless given
    name: str | None = None
    protocol: str = "auto"

    def startup_commands(self) -> list[bytes]:
        """What to write once the link is up, in order and with a pause after each."""
        return []
