import asyncio
import errno
import grp
import os

import pytest
import serial

from reckond.daemon.config.device import DeviceSettings
from reckond.daemon.ports import discovery, link, links
from reckond.daemon.ports.hunt import BAUDS, Hunt
from reckond.daemon.ports.serial_port import PortError, open_port
from reckond.protocol.sentences import sentence
from support.daemon import Terminal
from support.rig import Rig


@pytest.mark.parametrize("baud", BAUDS)
def test_every_usual_baud_rate_is_found_and_kept_through_a_silence(baud):
    hunt = Hunt(DeviceSettings("tty"))
    resent = [hunt.each_second(400, new_frames=5 * (hunt.baud == baud)) for _ in BAUDS]
    assert sum(resent) == (baud != BAUDS[0])
    assert (hunt.state, hunt.baud) == ("streaming", baud)
    for _ in range(60):
        hunt.each_second(0, 0)
    assert (hunt.state, hunt.baud) == ("silent", baud)


def test_a_moment_of_rubbish_does_not_unlock_the_rate_but_lasting_rubbish_is_babble():
    hunt = Hunt(DeviceSettings("tty"))
    hunt.each_second(1000, 10)
    hunt.each_second(1000, 0)
    assert (hunt.state, hunt.baud) == ("streaming", BAUDS[0])
    for _ in range(len(BAUDS) + 1):
        hunt.each_second(1000, 0)
    assert hunt.state == "babbling"


def test_a_refused_port_names_the_group_to_join(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise serial.SerialException(errno.EACCES, "Permission denied")

    (tmp_path / "tty").touch()
    group = grp.getgrgid(os.getgid()).gr_name if os.getgid() else "dialout"
    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(PortError, match=f"usermod -aG {group}"):
        open_port(str(tmp_path / "tty"), 9600)


def test_a_port_in_use_and_a_plain_file_are_told_apart(tmp_path):
    terminal = Terminal(tmp_path / "tty")
    with open_port(str(terminal.path), 9600), pytest.raises(PortError, match="another program"):
        open_port(str(terminal.path), 9600)
    terminal.unplug()
    (tmp_path / "file").touch()
    with pytest.raises(PortError, match="another kind of file"):
        open_port(str(tmp_path / "file"), 9600)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    (tmp_path / "dev/serial/by-id").mkdir(parents=True)
    monkeypatch.setattr(discovery, "DEV", tmp_path / "dev")
    monkeypatch.setattr(discovery, "SYS_TTY", tmp_path / "tty")
    return tmp_path


def test_usb_ports_have_stable_names_and_identities_and_modems_are_left_out(machine):
    for name, driver in (("ttyUSB0", "ftdi_sio"), ("ttyUSB1", "option1")):
        port = machine / "usb" / driver / "1-1:1.0" / name
        port.mkdir(parents=True)
        (port / "driver").symlink_to(machine / driver)
        for file, text in (("idVendor", "0403"), ("idProduct", "6001"), ("serial", "A1")):
            (port.parents[1] / file).write_text(text + "\n")
        (machine / "tty" / name).mkdir(parents=True)
        (machine / "tty" / name / "device").symlink_to(port)
        (machine / "dev" / name).touch()
    stable = machine / "dev/serial/by-id/usb-FTDI_A1"
    stable.symlink_to("../../ttyUSB0")
    assert discovery.usb_ports() == [str(stable)]
    assert discovery.hardware_id(str(stable)) == "0403:6001:A1"


def test_unnamed_ports_are_tried_and_only_the_ones_that_make_sense_are_kept(machine, monkeypatch):
    monkeypatch.setattr(links, "SCAN_S", 0.05)
    monkeypatch.setattr(link, "STRANGER_PATIENCE_S", 2)
    compass, printer = Terminal(machine / "dev/ttyUSB0"), Terminal(machine / "dev/ttyACM0")
    rig = Rig(machine / "state")

    async def scenario():
        keeping = asyncio.create_task(links.keep_links((), rig.station.links, rig.station))
        while len(rig.of("event")) < 2:
            compass.write(sentence("HEHDT,4.0,T"))
            printer.write(b"ok T:21.0 /0.0\n")
            await asyncio.sleep(0.05)
        open_port(str(printer.path), 9600).close()
        keeping.cancel()

    asyncio.run(asyncio.wait_for(scenario(), 30))
    assert [(found.name, found.is_stranger) for found in rig.station.links] == [("ttyACM0", True), ("ttyUSB0", False)]
    assert printer.read() == b""
