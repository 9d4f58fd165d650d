"""Magnetic declination from the World Magnetic Model."""

from functools import cache, lru_cache
from math import radians

from pygeomag import GeoMag

SECONDS_PER_YEAR = 365.25 * 86400


@cache
def _model() -> GeoMag:
    return GeoMag()


def declination(lat_deg: float, lon_deg: float, utc_s: float | None) -> float:
    """In radians east of true north.

    An unknown date, or one outside the model's five years, takes the nearest that it has: the declination moves by
    about a tenth of a degree a year, which no compass in a car can tell.
    """
    first, last = _model().life_span
    year = (first + last) / 2 if utc_s is None else max(first, min(last, 1970 + utc_s / SECONDS_PER_YEAR))
    return _declination_near(round(lat_deg, 1), round(lon_deg, 1), round(year, 1))


@lru_cache(maxsize=4)
def _declination_near(lat_deg: float, lon_deg: float, year: float) -> float:
    return radians(_model().calculate(lat_deg, lon_deg, 0.0, year).d)
