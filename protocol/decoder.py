"""The bytes of one port in; IMU samples, whole fixes and other records out, in the order of the wire."""

from .devices.registry import families_for
from .epochs import Epoch, EpochMerger
from .family import Reading, Report, Sample, Stream
from .records import Heading, Mag, Speed
from .scanner import Scanner

PATIENCE = 50  # samples of a lesser stream with none of the chosen one, before it takes over

Decoded = Sample | Epoch | Mag | Heading | Speed


class Decoder:
    """A device may report the same motion in two streams. Only the better one is passed, unless `every_stream`."""

    def __init__(self, protocol: str = "auto", every_stream: bool = False) -> None:
        self.scanner = Scanner(families_for(protocol))
        self.stream: Stream | None = None
        self._every_stream = every_stream
        self._passed_over = 0
        self._epochs = EpochMerger()

    def feed(self, data: bytes, arrival: float = 0.0) -> list[Decoded]:
        """`arrival` is only handed back, on the epochs that begin in this data. No data means that the stream ended."""
        if data:
            return self._sort(self.scanner.feed(data), arrival)
        return self._sort(self.scanner.flush(), arrival) + self._epochs.flush()

    def _sort(self, readings: list[Reading], arrival: float) -> list[Decoded]:
        decoded: list[Decoded] = []
        for reading in readings:
            if isinstance(reading, Sample):
                if reading.stream is self.stream or self._takes_over(reading.stream):
                    self._passed_over = 0
                    decoded.append(reading)
            elif isinstance(reading, Report):
                decoded += self._epochs.add(reading, arrival)
            else:
                decoded.append(reading)
        return decoded

    def _takes_over(self, stream: Stream) -> bool:
        self._passed_over += 1
        better = self.stream is None or stream == self.stream or stream.rank > self.stream.rank
        if better or self._every_stream or self._passed_over > PATIENCE:
            self.stream = stream
        return self.stream is stream
