import os
import socket

import pytest

from reckond.daemon.service.notify import Notifier


@pytest.mark.parametrize("abstract", [False, True])
def test_systemd_hears_each_change_once_and_workers_do_not_inherit_the_socket(tmp_path, monkeypatch, abstract):
    name = f"reckond-test-{os.getpid()}" if abstract else str(tmp_path / "notify")
    monkeypatch.setenv("NOTIFY_SOCKET", "@" + name if abstract else name)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" + name if abstract else name)
        systemd.settimeout(10)
        notifier = Notifier()
        notifier.ready()
        notifier.status("gps\nREADY=0")
        notifier.status("gps\nREADY=0")
        notifier.alive()
        notifier.stopping()
        heard = [systemd.recv(100) for _ in range(4)]
    assert heard == [b"READY=1", b"STATUS=gps READY=0", b"WATCHDOG=1", b"STOPPING=1"]
    assert "NOTIFY_SOCKET" not in os.environ


def test_a_systemd_that_reads_nothing_blocks_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        notifier = Notifier()
        for _ in range(2000):  # more than the kernel queues
            notifier.alive()
        assert systemd.recv(100) == b"WATCHDOG=1"
