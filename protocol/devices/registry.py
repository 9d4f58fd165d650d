"""Every device family that reckond understands."""

from ..family import Family
from .nmea import Nmea
from .reckond_sentence import ReckondSentence
from .vectornav_ascii import VectorNavAscii

FAMILIES: tuple[type[Family], ...] = (
    Nmea,
    VectorNavAscii,
    ReckondSentence,
)

PROTOCOLS = ("auto", *(family.name for family in FAMILIES))


def families_for(protocol: str) -> list[type[Family]]:
    """`auto` listens for every family that can be recognised safely. A name listens for that one alone."""
    if protocol == "auto":
        return [family for family in FAMILIES if not family.must_be_named]
    return [family for family in FAMILIES if family.name == protocol]
