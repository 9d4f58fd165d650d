from datetime import UTC, datetime
from math import degrees

import pynmea2
import pytest
from pytest import approx

from reckond.protocol.decoder import Decoder
from reckond.protocol.devices.nmea import encode_fix
from reckond.protocol.records import Fix
from support.wire import decode, fixes, gga, gst, line, nav_pvt, outcome, records_of, rmc

START = datetime(2026, 3, 14, 10, 15, tzinfo=UTC).timestamp()
VTG = line("GPVTG,180.0,T,,M,20.0,N,37.0,K,A")


def time(seconds):
    return f"1015{seconds:05.2f}"


def releases(epochs):
    """For each epoch's list of messages, how many fixes each message released."""
    decoder = Decoder()
    return [[len(decoder.feed(message)) for message in messages] for messages in epochs]


@pytest.mark.parametrize("order", [(rmc, gga, gst), (gga, gst, rmc), (gga, rmc, gst), (gst, gga, rmc)])
def test_the_sentences_of_an_epoch_make_one_fix_in_any_order(order):
    assert fixes(b"".join(make() for make in order)) == [
        Fix(approx(51.502), -0.125, 35.5, approx((0, 5.14444), abs=1e-5), None, 5.0, 1.2, 8, "standalone", START)
    ]


def test_a_fix_leaves_with_its_last_useful_sentence_once_the_cycle_is_known():
    epochs = [[rmc(time(n)), VTG, gga(time(n)), line("GPGSV,1,1,00")] for n in range(6)]
    assert releases(epochs)[3:] == [[0, 0, 1, 0]] * 3


def test_a_lost_sentence_delays_its_own_fix_and_spoils_no_other():
    epochs = [[gga(time(n)), rmc(time(n))] for n in range(8)]
    del epochs[4][1]
    assert releases(epochs)[3:] == [[0, 1], [0], [1, 1], [0, 1], [0, 1]]


def test_sentences_sent_only_on_the_whole_second_are_awaited_only_then():
    epochs = [[gga(time(n / 5)), *([rmc(time(n / 5))] if n % 5 == 0 else [])] for n in range(25)]
    assert releases(epochs)[20:] == [[0, 1], [1], [1], [1], [1]]


@pytest.mark.parametrize("ubx_first", [True, False])
def test_ubx_and_nmea_on_one_port_give_one_fix_and_it_is_the_better(ubx_first):
    epochs = [[nav_pvt(n, nano=-400_000), rmc(time(n)) + gga(time(n))][:: 1 if ubx_first else -1] for n in range(6)]
    assert [(fix.lat_deg, fix.sigma_m) for fix in fixes(b"".join(map(b"".join, epochs)))] == [(51.5020001, 1.5)] * 6
    assert releases(epochs)[-1] == ([1, 0] if ubx_first else [0, 1])


def test_nmea_that_trails_ubx_by_an_epoch_repeats_no_fix():
    data = b"".join(nav_pvt(n + 1) + rmc(time(n)) + gga(time(n)) for n in range(1, 6))
    assert [round(fix.utc_s - START) for fix in fixes(nav_pvt(1) + data)] == [1, 2, 3, 4, 5, 6]


def test_sentences_with_a_rounded_or_stale_time_split_no_epoch():
    strays = line("GPGLL,5130.1,N,00007.5,W,101459,A,A") + line("GPZDA,101500,14,03,2026,00,00")
    got = fixes(b"".join(gga(time(n / 5)) + strays + rmc(time(n / 5)) for n in range(1, 5)))
    assert [bool(fix.velocity_ne and fix.alt_m) for fix in got] == [True] * 4


def test_two_talkers_for_one_epoch_give_one_fix():
    assert len(fixes(b"".join(gga(time(n)) + gga(time(n), talker="GN") for n in range(5)))) == 5


@pytest.mark.parametrize(
    "body",
    [
        "GPGLL,5130.12,N,00007.50,W,101500,A,A",
        "LCGLL,5130.12,N,00007.50,W",
        "GNGNS,101500.00,5130.12,N,00007.50,W,NAN,08,1.2,35.5,47.0,,",
        "BDGGA,101500,5130.12,N,00007.50,W,1,,,,M,,M,",
        "GPGGA,101500,5130.12,N,00007.50,W,1,-1,nan,-----,M,,M,,",
        "GPGGA,,5130.12,N,00007.50,W,1,8,1,35,M,,M,,",
        "GNRMC,101500.00,A,5130.12,N,00007.50,W,0.04,,140326,,,D,V",
        "GPRMC,101500.00,A,5130.12,N,00007.50,W,,,000000,,",
    ],
)
def test_any_one_position_sentence_is_enough(body):
    assert [(fix.lat_deg, fix.lon_deg) for fix in fixes(line(body))] == [(approx(51.502), -0.125)]


@pytest.mark.parametrize(
    "data",
    [
        gga(quality=0),
        gga(quality=""),
        gga(quality=8) + rmc(status="V", mode="S"),
        gga(lat=""),
        gga(lat="9130.0"),
        gga(lat="5175.0"),
        gga(lat="nan"),
        rmc(status="V", lat="8960.0000", date="050180"),
        rmc(mode="N"),
        line("GPGLL,5130.12,N,00007.50,W,101500,V,N"),
        line("GNGNS,101500.00,5130.12,N,00007.50,W,NN,08,1.2,35.5,47.0,,"),
        line("PGRMC,101500.00,A,5130.12,N,00007.50,W,,,140326,,"),
    ],
)
def test_a_position_that_is_not_valid_gives_no_fix(data):
    assert decode(data) == []


def test_the_course_may_be_missing_only_at_rest():
    assert [fixes(rmc(knots=knots, course=""))[0].velocity_ne for knots in ("0.1", "9")] == [(0, 0), None]


def test_vtg_and_gsa_fill_in_for_sentences_that_are_not_sent():
    assert fixes(gga() + VTG)[0].velocity_ne == approx((-10.2889, 0), abs=1e-4)
    assert fixes(rmc() + line("GPGSA,A,3,1,2,3,4,,,,,,,,,2.0,1.4,1.6"))[0].hdop == 1.4


def test_an_accuracy_is_carried_for_a_few_seconds_only():
    got = fixes(gga(time(0)) + gst(time(0)) + gga(time(1)) + gga(time(9)))
    assert [fix.sigma_m for fix in got] == [5.0, 5.0, None]


def test_the_date_is_carried_over_midnight():
    got = fixes(rmc("235959.00", date="311226") + gga("000000.00") + gga("000001.00"))
    assert [fix.utc_s - datetime(2027, 1, 1, tzinfo=UTC).timestamp() for fix in got] == [-1, 0, 1]


def test_a_week_rollover_in_mid_stream_is_undone():
    got = fixes(rmc("235959.00", date="060419") + rmc("000000.00", date="220899") + rmc("000001.00", date="2208-1"))
    assert [fix.utc_s - datetime(2019, 4, 7, tzinfo=UTC).timestamp() for fix in got] == [-1, 0, 1]


def test_a_date_from_before_the_first_fix_is_not_believed():
    assert fixes(gga("000012", quality=0) + line("GPZDA,000012,06,01,1980,00,00") + gga())[0].utc_s is None


def test_checksums_may_be_lower_case_and_lines_may_end_in_any_way():
    body = rmc(knots="10.9").rstrip()
    assert body[-2:] != body[-2:].lower()
    for variant in (body[:-2] + body[-2:].lower(), body + b"\n", body + b"\r", body + b",1773483300123\n"):
        assert decode(variant) == decode(body + b"\r\n") != []


def test_a_sentence_may_lack_its_checksum_only_if_it_never_had_one():
    bare = gga(time(1))[:-5] + b"\r\n"
    assert len(fixes(rmc() + bare)) == 2
    assert outcome(gga() + bare)[1:3] == (1, 1)
    assert decode(bare[: bare.index(b"35.5") + 1]) == []


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("HEHDT,4.5,T", (4.5, False)),
        ("APHDM,360.0,M", (0, True)),
        ("HCHDG,1.0,2.5,W,7.0,E", (358.5, True)),
        ("GNTHS,244.25,A", (244.25, False)),
        ("OHPR,237.5,-14.0,5.5,30.0", (237.5, True)),
        ("PTNTHPR,85.5,N,-1.0,N,1.0,N", (85.5, True)),
        ("PTNTHPR,1600,M,29,N,15,N", (90, True)),
        ("PTNTHTM,16384,N,100,N,-40,N,13000,2400", (90, True)),
        ("GPHDT,,T", None),
        ("GNTHS,244.25,V", None),
        ("PTNTHPR,,P,1.0,N,1.0,N", None),
        ("PTNTHPR,85.5,C,1.0,N,1.0,N", None),
    ],
)
def test_compass_sentences(body, expected):
    got = [(approx(degrees(heading.heading_rad)), heading.magnetic) for heading in decode(line(body))]
    assert got == ([expected] if expected else [])


@pytest.mark.parametrize("quality", ["standalone", "differential", "rtk_float", "rtk_fixed", "estimated"])
def test_an_encoded_fix_is_read_back_by_us_and_by_pynmea2(quality):
    fix = Fix(-33.9999999999, 151.25, 12.5, (-3.0, -4.0), None, None, 0.9, 7, quality, START + 59.999)
    encoded = encode_fix(fix)
    theirs = [pynmea2.parse(text, check=True) for text in encoded.decode().splitlines()]
    assert [(message.latitude, message.longitude) for message in theirs] == [(-34, 151.25)] * 2
    assert theirs[1].datetime.timestamp() == START + 60
    decoder = Decoder()
    ours = records_of(decoder.feed(encoded) + decoder.feed(b""))
    assert ours == [Fix(-34, 151.25, 12.5, approx((-3, -4), abs=1e-3), None, None, 0.9, 7, quality, START + 60)]


@pytest.mark.parametrize(("gll_lat", "count"), [("5130.1300", 6), ("5130.1200", 3)])
def test_gll_between_the_other_epochs_is_one_of_its_own_only_with_a_new_position(gll_lat, count):
    turns = (rmc(time(n)) + line(f"INGLL,{gll_lat},N,00007.5000,W,{time(n + 1)},A") for n in (0, 2, 4))
    assert len(fixes(b"".join(turns))) == count


def test_gll_that_opens_each_epoch_with_finer_time_adds_none():
    epochs = (
        line(f"GPGLL,5130.{n}1,N,00007.5,W,{time(2 * n)}3,A") + gga(time(2 * n), lat=f"5130.{n}") for n in range(5)
    )
    assert [fix.alt_m for fix in fixes(b"".join(epochs))] == [35.5] * 5
