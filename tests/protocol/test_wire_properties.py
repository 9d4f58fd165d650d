import pickle
from itertools import permutations
from random import Random

import pytest

from reckond.protocol.decoder import Decoder
from support.wire import CHECKSUMMED, DEVICES, decode, gga, outcome, rtcm3, vn_timed, wit, wit_cycle
from support.wire_fuzz import LARGEST_STATE_BYTES, check_any_input, hostile_stream


def stream(name, steps):
    protocol, frame = DEVICES[name]
    return protocol, [frame(n) for n in range(steps)]


@pytest.mark.parametrize("seed", range(4))
def test_no_input_raises_or_depends_on_its_cuts(seed):
    random = Random(seed)
    for _ in range(150):
        check_any_input(*hostile_stream(random), random)


@pytest.mark.parametrize("name", DEVICES)
def test_byte_by_byte_is_the_same_as_whole(name):
    protocol, frames = stream(name, 8)
    data = b"".join(frames)
    whole = outcome(data, protocol)
    assert len(whole[0]) >= 8
    assert whole[2:4] == (0, 0)
    assert outcome(data, protocol, range(len(data))) == whole


@pytest.mark.parametrize("name", CHECKSUMMED)
@pytest.mark.parametrize("damaged", [0, 3], ids=["first frame", "later frame"])
def test_a_flipped_bit_gives_no_wrong_value_and_costs_no_other_frame(name, damaged):
    protocol, frames = stream(name, 6)
    clean = decode(b"".join(frames), protocol)
    others = decode(b"".join(frames[:damaged] + frames[damaged + 1 :]), protocol)
    for bit in range(len(frames[damaged]) * 8):
        frame = bytearray(frames[damaged])
        frame[bit // 8] ^= 1 << bit % 8
        got = decode(b"".join([*frames[:damaged], frame, *frames[damaged + 1 :]]), protocol)
        assert all(record in clean for record in got), bit
        assert all(record in got for record in others), bit


@pytest.mark.parametrize("name", DEVICES)
def test_good_frames_survive_rubbish_and_cut_frames_between_them(name):
    random = Random(name)
    protocol, frames = stream(name, 60)
    cut = [frame[: random.randrange(11 if name in CHECKSUMMED else 1)] for frame in frames]
    data = b"".join(random.randbytes(random.randrange(300)) + a + b for a, b in zip(cut, frames, strict=True))
    assert decode(data, protocol) == decode(b"".join(frames), protocol)


def test_every_family_can_share_one_port():
    streams = [stream(name, 10)[1] for name in ("gga", "hdg", "witmotion", "xsens", "vn binary", "esf-raw", "own")]
    decoder = Decoder(every_stream=True)
    mixed = decode(b"".join(b"".join(step) + rtcm3(gga()) for step in zip(*streams, strict=True)), decoder=decoder)
    alone = [record for frames in streams for record in decode(b"".join(frames))]
    assert sorted(map(repr, mixed)) == sorted(map(repr, alone))
    assert (decoder.scanner.bad_frames, decoder.scanner.skipped_bytes) == (0, 0)


def test_ninety_seconds_of_noise_at_921600_baud_lock_on_to_nothing():
    noise = Random(1).randbytes(90 * 92160)
    records, frames, _, _, protocols = outcome(noise, cuts=range(0, len(noise), 4096))
    assert (records, frames, protocols) == ([], 0, [])


def through_uart(data, sent_baud, heard_baud):
    """What a UART makes of bytes sent back to back at another rate."""
    bits = "".join("0" + f"{byte:08b}"[::-1] + "1" for byte in data)
    bit, heard, edge = sent_baud / heard_baud, bytearray(), 0
    while edge >= 0 and edge + 10 * bit < len(bits) + 0.5:
        heard.append(sum(1 << n for n in range(8) if bits[int(edge + (n + 1.5) * bit)] == "1"))
        edge = bits.find("10", int(edge + 9.5 * bit)) + 1 or -1
    return bytes(heard)


@pytest.mark.parametrize("name", ["gga", "vnymr", "vn binary", "nav-pvt", "witmotion", "xsens"])
def test_a_device_heard_at_the_wrong_baud_rate_locks_on_to_nothing(name):
    data = b"".join(stream(name, 60)[1])
    assert through_uart(data, 9600, 9600) == data
    for sent, heard in permutations((4800, 9600, 19200, 38400, 57600, 115200), 2):
        assert outcome(through_uart(data, sent, heard))[1] == 0


def test_lone_frames_with_a_weak_check_are_taken_for_chance():
    apart = b"\0" * 2000
    assert outcome(apart.join([wit(0x51, 1, 2, 3, 4), vn_timed(1), wit(0x52, 1, 2, 3, 4)] * 5))[1] == 0
    assert decode(wit_cycle() + apart + wit_cycle()[:22] + apart) == decode(wit_cycle())


def test_a_lone_frame_with_a_weak_check_is_believed_when_there_is_nothing_else():
    assert len(decode(vn_timed(1))) == 1


@pytest.mark.parametrize("name", ["hmr3300", "atomic", "atomic text", "crossbow"])
def test_devices_with_little_or_no_checksum_are_not_found_by_listening(name):
    assert outcome(b"".join(stream(name, 60)[1]))[1] == 0


@pytest.mark.parametrize("name", DEVICES)
@pytest.mark.parametrize("filler", [b"1", b"\0", b"\xff"])
def test_a_frame_that_never_ends_is_given_up(name, filler):
    protocol, frames = stream(name, 5)
    decoder = Decoder(protocol)
    decoder.feed(frames[0][:12])
    for _ in range(25):
        decoder.feed(filler * 4096)
    assert len(pickle.dumps(decoder)) < LARGEST_STATE_BYTES / 10
    assert decode(b"".join(frames), decoder=decoder) == decode(b"".join(frames), protocol)
