import numpy as np
import pytest

from reckond.estimators.timing.clock import SampleClock, Ticks
from support.wire_clock import batches, recover

START_S = 1e6
SETTLED_S = 6.0


def sampling(hz, seconds=60.0):
    return START_S + np.arange(0, seconds, 1 / hz / 1.003)


def wrong_spacings(recovered, true, after_s=SETTLED_S):
    """When, since the start, the spacing was more than 1 ms out."""
    elapsed = true[1:] - START_S
    return elapsed[(np.abs(np.diff(recovered) - np.diff(true)) > 1e-3) & (elapsed > after_s)]


def assert_follows(recovered, true, after_s=SETTLED_S):
    settled = true - START_S > after_s
    assert len(wrong_spacings(recovered, true, after_s)) == 0
    assert np.abs(recovered - true)[settled].max() < 0.05


@pytest.mark.parametrize("hz", [10, 25, 40, 100, 200, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_spacing_holds_to_a_millisecond_through_bursts_with_no_device_clock(hz, seed):
    true = sampling(hz)
    assert_follows(recover(true, seed=seed), true, SETTLED_S if hz < 40 else 1.0)


@pytest.mark.parametrize("hz", [40, 100, 1000])
def test_a_device_clock_is_right_from_the_first_sample_although_its_rate_is_off(hz):
    true = sampling(hz)
    assert len(wrong_spacings(recover(true, true * 1.008), true, after_s=0)) == 0


def test_a_device_clock_shows_lost_frames_and_may_wrap():
    true = sampling(100)
    ticks = (true - START_S) % 6.5536
    keep = (np.random.default_rng(0).random(len(true)) > 0.05) | (ticks < 0.1) | (ticks > 6.45)
    assert_follows(recover(true[keep], ticks[keep]), true[keep], after_s=1)


@pytest.mark.parametrize("gap_s", [0.15, 0.5, 20])
@pytest.mark.parametrize("clock", ["restarts", "jumps ahead", "runs on", "none"])
def test_a_gap_disturbs_only_the_spacing_across_it(gap_s, clock):
    true = sampling(100)
    true = true[(true < START_S + 20) | (true > START_S + 20 + gap_s)]
    jump_s = {"restarts": -START_S - 20, "jumps ahead": 500, "runs on": 0}.get(clock)
    recovered = recover(true, None if jump_s is None else true + jump_s * (true > START_S + 20))
    assert len(wrong_spacings(recovered, true)) <= (clock != "runs on")
    assert np.abs(recovered - true)[true > START_S + 1].max() < 0.05


def test_frames_lost_without_trace_at_a_slow_rate_are_counted_from_the_arrivals():
    true = np.delete(sampling(10), [200, 400, 401])
    assert_follows(recover(true, read_period_s=0.003), true)


def test_frames_lost_without_trace_at_a_fast_rate_do_not_add_up():
    true = sampling(100)
    true = true[np.random.default_rng(0).random(len(true)) > 0.02]
    assert np.abs(recover(true) - true)[100:].max() < 0.1


@pytest.mark.parametrize("has_clock", [True, False])
@pytest.mark.parametrize("part", [1000, 33], ids=["at once", "in parts"])
def test_a_host_that_stalls_and_then_reads_the_backlog_loses_no_time(has_clock, part):
    true = sampling(100)
    reads = batches(true)
    backlog = range(reads[500][1].start, reads[519][1].stop)
    reads[500:520] = [(reads[519][0] + at * 1e-5, backlog[at : at + part]) for at in range(0, len(backlog), part)]
    assert_follows(recover(true, true if has_clock else None, reads), true)


@pytest.mark.parametrize(("before_hz", "after_hz"), [(10, 100), (100, 105), (200, 50)])
def test_a_change_of_rate_is_learned(before_hz, after_hz):
    true = np.r_[sampling(before_hz, 20), sampling(after_hz, 40) + 20.01]
    assert_follows(recover(true), true, after_s=30)


@pytest.mark.parametrize("scale", [0, 1e-3, 1e3], ids=["stuck", "milliseconds as microseconds", "the reverse"])
def test_a_useless_device_clock_is_no_worse_than_none(scale):
    true = sampling(100)
    assert_follows(recover(true, true * scale), true)


def test_times_rise_even_when_many_reads_share_one_arrival():
    clock = SampleClock(Ticks.COUNT, 0.01)
    times = [t for n in range(0, 3000, 3) for t in clock.times([n, n + 1, n + 2], START_S)]
    assert np.all(np.diff(times) > 0)
    assert times[-1] < START_S + 1e-3
