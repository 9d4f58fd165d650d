"""The state directory as a whole, and how well the disk is doing."""

from pathlib import Path

from ...protocol.topics import Payload
from ..config.log import LogSettings
from .disk import Disk
from .keeper import Keeper
from .log import Log
from .upkeep import last_time_ns

STALLED_AFTER_S = 3
TIDY_PERIOD_S = 60  # a full log has a thousand files to look at
URGENT_TIDY_PERIOD_S = 3


class Store:
    """`write_log` and `do_chores` are each called once a second, on threads of their own. The rest is for the loop."""

    def __init__(self, folder: Path, settings: LogSettings, disk: Disk) -> None:
        self._folder, self._settings = folder, settings
        self.log = Log(folder / "log", settings, disk)
        self.keeper = Keeper(folder, disk)
        self.news = [("state", "warning", complaint) for complaint in self.keeper.load()]  # events not yet told
        self._unwritten_s = self._stalls = self._chores = 0

    def last_time_ns(self) -> int:
        return last_time_ns(self._folder / "log")

    def write_log(self) -> None:
        self.log.write_pending()
        self._unwritten_s = 0

    def do_chores(self) -> None:
        self.keeper.save_pending()
        period_s = URGENT_TIDY_PERIOD_S if self.log.needs_tidying or self.log.failure else TIDY_PERIOD_S
        if self._settings.enabled and self._chores % period_s == 1:  # by then the first segment is open
            self.news += [("log", "info", f"{path.name} was torn and is now finished") for path in self.log.tidy()]
        self._chores += 1

    def each_second(self, is_parked: bool) -> tuple[Payload, str]:
        """The `log` map of `health`, and what is wrong, if anything."""
        log, state, problem = self.log, "parked" if is_parked else "recording", ""
        self._unwritten_s += 1
        self._stalls += self._unwritten_s == STALLED_AFTER_S + 1
        if failure := log.failure or self.keeper.failure:
            state, problem = "failing", f"cannot write to {self._folder}: {failure}; navigation goes on"
        elif self._unwritten_s > STALLED_AFTER_S:
            state, problem = "stalled", f"the disk under {self._folder} has stalled; the log waits in memory"
        status = {
            "state": state if self._settings.enabled else "off",
            "written_bytes": log.written_bytes,
            "dropped_bytes": log.dropped_bytes,
            "errors": log.errors + self.keeper.errors + self._stalls,
            "size_bytes": log.size_bytes,
            "free_bytes": log.free_bytes,
        }
        return status, problem
