from dataclasses import dataclass


@dataclass(frozen=True)
class NavigationSettings:
    """The `[navigation]` table. Whatever is left out is learned while driving."""

    gnss_delay_s: float | None = None
