import pytest

from reckond.daemon.config.device import DeviceSettings
from support.wire import line


def test_nothing_is_written_unless_asked():
    assert DeviceSettings("/dev/example", protocol="atomic6dof").startup_commands() == []


def test_presets_come_first_and_then_text_sentences_and_bytes():
    commands = ("$VNWRG,07,100", "$VNWRG,05,9600*XX", "*H", "hex:FF aa 00")
    settings = DeviceSettings("/dev/example", presets=("atomic6dof",), commands=commands)
    assert settings.startup_commands() == [
        b"#",
        line("VNWRG,07,100"),
        b"$VNWRG,05,9600*XX\r\n",
        b"*H\r\n",
        b"\xff\xaa\0",
    ]


def test_only_devices_that_must_be_named_have_a_default_baud():
    protocols = ("auto", "nmea", "hmr3300", "rga300ca")
    assert [DeviceSettings("p", protocol=name).default_baud for name in protocols] == [None, None, 19200, 38400]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"protocol": "WitMotion"}, "protocol: .* did you mean 'witmotion'"),
        ({"presets": ("q",)}, "presets: .* choose from ublox-pvt"),
        ({"commands": ("hex:F",)}, "commands: .* pairs of hex digits"),
        ({"commands": ("$é",)}, "commands: .* ASCII"),
        ({"baud": 0}, "baud: 0 is not between"),
        ({"path": "gpsd://localhost", "presets": ("ublox-pvt",)}, "presets: .* through gpsd"),
    ],
)
def test_a_bad_setting_is_named(keys, message):
    with pytest.raises(ValueError, match=message):
        DeviceSettings(**{"path": "/dev/example"} | keys)
