"""The result of the fits, as the daemon adopts it from its worker, its saved state or a model file."""

import math
from typing import Any

from .floor import ChannelNoise, NoiseFloor

_TERM_UNITS = {  # for an accelerometer and for a gyro
    "quantisation": ("m/s", "rad"),
    "white": ("m/s/√s", "rad/√s"),
    "bias_instability": ("m/s²", "rad/s"),
    "random_walk": ("m/s²/√s", "rad/s/√s"),
    "ramp": ("m/s³", "rad/s²"),
}
_ACCEL, _GYRO = ("ax", "ay", "az"), ("gx", "gy", "gz")


def term_unit(term: str, channel: str) -> str:
    """The SI unit of an IEEE 952 term; empty for a channel that is not inertial."""
    return _TERM_UNITS[term][channel in _GYRO] if channel in _ACCEL + _GYRO else ""


def channel_unit(channel: str) -> str:
    return term_unit("bias_instability", channel)


def checked_fit(fit: dict[str, Any]) -> dict[str, Any]:
    """A copy with only what the daemon uses. Raises ValueError, KeyError or TypeError if any of that is unusable."""
    channels = {name: _checked_channel(fit["channels"][name]) for name in _ACCEL + _GYRO if name in fit["channels"]}
    if not channels:
        raise ValueError("it has none of the channels ax, ay, az, gx, gy, gz")
    return {"state": str(fit["state"]), "rest_s": _size(fit["rest_s"]), "channels": channels}


def noise_floor(channels: dict[str, Any]) -> NoiseFloor:
    """A channel that was not fitted has a floor of zero."""

    def channel(name: str) -> ChannelNoise:
        found = channels.get(name)
        if found is None:
            return ChannelNoise(0.0)
        processes = tuple((sigma, time_s) for sigma, time_s in found["gauss_markov"])
        return ChannelNoise(found["white"], processes, tuple(found["ar"]), found["ar_variance"], found["ar_period_s"])

    return NoiseFloor(tuple(map(channel, _ACCEL)), tuple(map(channel, _GYRO)))


def _checked_channel(channel: dict[str, Any]) -> dict[str, Any]:
    processes = [[_size(sigma), _size(time_s)] for sigma, time_s in channel["gauss_markov"]]
    if any(time_s == 0 for _, time_s in processes):
        raise ValueError("a correlation time is zero")
    terms = {name: channel["terms"][name] for name in _TERM_UNITS}
    return {
        "terms": {
            name: {key: None if term[key] is None else _size(term[key]) for key in ("value", "more_rest_s")}
            for name, term in terms.items()
        },
        "gauss_markov": processes,
        "ar": [math.copysign(_size(abs(value)), value) for value in channel["ar"]],
        **{key: _size(channel[key]) for key in ("white", "drift", "ar_variance", "ar_period_s")},
    }


def _size(value: Any) -> float:
    if not isinstance(value, int | float) or not 0 <= value < 1e100:
        raise ValueError(f"{value!r} is not a finite number of zero or more")
    return float(value)
