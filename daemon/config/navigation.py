from dataclasses import dataclass

from ...estimators.navigation.error_models import ModelName
from ...estimators.navigation.options import AIDS, Aid

DELAY_RANGE_S = (-0.5, 2.0)


@dataclass(frozen=True)
class NavigationSettings:
    """The `[navigation]` table. Whatever is left out is learned while driving."""

    mounting_deg: tuple[float, float, float] | None = None  # roll, pitch and yaw of the sensor in the vehicle
    refine_mounting: bool = True
    gnss_delay_s: float | None = None
    accel_model: ModelName = "road"
    aids: tuple[Aid, ...] = AIDS

    def __post_init__(self) -> None:
        if self.mounting_deg and not all(abs(angle) <= 360 for angle in self.mounting_deg):
            raise ValueError("mounting_deg: each angle must be from -360 to 360")
        if not self.refine_mounting and self.mounting_deg is None:
            raise ValueError("refine_mounting: can be false only when mounting_deg is given")
        if self.gnss_delay_s is not None and not DELAY_RANGE_S[0] <= self.gnss_delay_s <= DELAY_RANGE_S[1]:
            raise ValueError(f"gnss_delay_s: must be from {DELAY_RANGE_S[0]} to {DELAY_RANGE_S[1]}")
