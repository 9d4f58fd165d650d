from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from urllib.parse import urlsplit

from ...protocol.devices.presets import PRESETS
from ...protocol.devices.registry import PROTOCOLS, families_for
from ...protocol.sentences import sentence

BAUD_RANGE = (50, 12_000_000)
GPSD_PORT = 2947


@dataclass(frozen=True)
class DeviceSettings:
    """One `[[device]]` table."""

    path: str  # a serial port, or gpsd://HOST:PORT
    baud: int | None = None  # found by listening unless given
    name: str | None = None
    protocol: str = "auto"
    presets: tuple[str, ...] = ()
    commands: tuple[str, ...] = ()  # a line of text, or "hex:" and bytes

    def __post_init__(self) -> None:
        if not self.path:
            raise ValueError("path: is empty")
        if self.baud is not None and not BAUD_RANGE[0] <= self.baud <= BAUD_RANGE[1]:
            raise ValueError(f"baud: {self.baud} is not between {BAUD_RANGE[0]} and {BAUD_RANGE[1]}")
        _check_choice("protocol", self.protocol, PROTOCOLS)
        for preset in self.presets:
            _check_choice("presets", preset, PRESETS)
        commands = self.startup_commands()
        if self.gpsd_address and commands:
            raise ValueError(
                f"{'presets' if self.presets else 'commands'}: nothing can be sent to a device through gpsd"
            )

    @property
    def gpsd_address(self) -> tuple[str, int] | None:
        """None for a serial port."""
        if not self.path.startswith("gpsd://"):
            return None
        try:
            address = urlsplit(self.path)
            return address.hostname or "localhost", address.port or GPSD_PORT
        except ValueError:
            raise ValueError(f"path: {self.path!r} is not gpsd://HOST or gpsd://HOST:PORT") from None

    @property
    def default_baud(self) -> int | None:
        """Of a named device that cannot be found by listening, because it is silent until told or has no checksum."""
        return families_for(self.protocol)[0].factory_baud

    def startup_commands(self) -> list[bytes]:
        """What to write once the link is up, in order and with a pause after each."""
        return [command for preset in self.presets for command in PRESETS[preset]] + list(map(_encode, self.commands))


def _check_choice(key: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        nearest = get_close_matches(value.lower(), list(choices), n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else "choose from " + ", ".join(choices)
        raise ValueError(f"{key}: {value!r} is unknown; {hint}")


def _encode(command: str) -> bytes:
    try:
        if command.startswith("hex:"):
            return bytes.fromhex(command.removeprefix("hex:"))
        line = command.rstrip("\r\n")
        return sentence(line[1:]) if line.startswith("$") and "*" not in line else line.encode("ascii") + b"\r\n"
    except ValueError:
        raise ValueError(f"commands: {command!r} is neither ASCII text nor 'hex:' and pairs of hex digits") from None
