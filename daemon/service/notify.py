"""systemd's notify protocol (sd_notify(3)): datagrams to the socket named in the environment, if there is one."""

import os
import socket
from contextlib import suppress


class Notifier:
    def __init__(self) -> None:
        # Taken out of the environment, so that workers do not speak for the daemon.
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._status = ""

    def ready(self) -> None:
        self._send("READY=1")

    def alive(self) -> None:
        """Feed the watchdog."""
        self._send("WATCHDOG=1")

    def status(self, text: str) -> None:
        """Set the line that `systemctl status` shows."""
        if text != self._status:
            self._status = text
            self._send("STATUS=" + " ".join(text.split()))  # a newline would start another assignment

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, assignment: str) -> None:
        if self._address:
            # A busy or absent systemd is no reason to stall the event loop.
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(assignment.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)
