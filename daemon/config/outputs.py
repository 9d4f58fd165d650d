from dataclasses import dataclass


@dataclass(frozen=True)
class PublishSettings:
    """The `[publish]` table."""

    endpoint: str = "tcp://127.0.0.1:5614"


@dataclass(frozen=True)
class MetricsSettings:
    """The `[metrics]` table."""

    listen: str = "127.0.0.1:9614"


@dataclass(frozen=True)
class NmeaSettings:
    """The `[nmea]` table."""

    listen: str | None = None
