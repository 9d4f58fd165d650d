"""All that a pipeline is told before its first record."""

from dataclasses import dataclass, field
from typing import Any

from ..config.convert import from_plain, to_plain
from ..config.navigation import NavigationSettings
from .calibration import Calibration

Learned = dict[str, dict[str, Any]]  # by the identity of the IMU that it was learned on


@dataclass(frozen=True)
class Setup:
    navigation: NavigationSettings = field(default_factory=NavigationSettings)
    calibration: Calibration = field(default_factory=Calibration)
    noise_model: dict[str, Any] | None = None
    learned_navigation: Learned = field(default_factory=dict)
    learned_sensors: Learned = field(default_factory=dict)

    def as_dict(self) -> dict[str, Any]:
        return {**vars(self), "navigation": to_plain(self.navigation), "calibration": self.calibration.as_dict()}

    @classmethod
    def from_dict(cls, plain: dict[str, Any]) -> "Setup":
        navigation = from_plain(NavigationSettings, plain["navigation"])
        return cls(**{**plain, "navigation": navigation, "calibration": Calibration.from_dict(plain["calibration"])})
