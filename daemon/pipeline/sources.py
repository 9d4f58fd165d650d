"""Which device to believe when several give the same kind of record."""

from ...protocol.records import Record

FAILOVER_S = 3.0


class Sources:
    """The device listed first wins. When it falls quiet, any other may stand in."""

    def __init__(self) -> None:
        self._chosen: dict[str, tuple[int, float]] = {}  # kind -> slot, and when it last spoke

    def admit(self, t: float, slot: int, records: list[Record]) -> list[Record]:
        kinds = set(map(type, records))
        refused = [kind for kind in kinds if not self._claim(t, slot, kind.__name__)]
        return [record for record in records if type(record) not in refused] if refused else records

    def _claim(self, t: float, slot: int, kind: str) -> bool:
        holder, heard_t = self._chosen.get(kind, (slot, t))
        if slot > holder and t - heard_t < FAILOVER_S:
            return False
        self._chosen[kind] = slot, t
        return True
