"""A sampling device behind a link that delivers in bursts."""

import numpy as np

from reckond.estimators.timing.clock import SampleClock, Ticks

READ_PERIOD_S = 0.04


def batches(true_s, seed=0, burst_s=0.03, read_period_s=READ_PERIOD_S):
    """(arrival, indices) of each read. Each burst is up to `burst_s` late, and holds all that was sampled by then."""
    random = np.random.default_rng(seed)
    arrivals = np.arange(true_s[0], true_s[-1] + 0.2, read_period_s)
    arrivals += random.uniform(0, 0.002, len(arrivals))
    ends = np.maximum.accumulate(np.searchsorted(true_s, arrivals - random.uniform(0, burst_s, len(arrivals))))
    starts = [0, *ends[:-1]]
    return [(float(t), range(a, b)) for t, a, b in zip(arrivals, starts, ends, strict=True) if b > a]


def recover(true_s, ticks=None, reads=None, factory_hz=40, kind=Ticks.DEVICE_SECONDS, **link):
    """The recovered times. With no `ticks` in seconds, the samples are only counted."""
    clock = SampleClock(Ticks.COUNT, 1 / factory_hz) if ticks is None else SampleClock(kind)
    ticks = np.arange(len(true_s)) if ticks is None else ticks
    recovered = []
    for arrival, indices in reads or batches(true_s, **link):
        recovered += clock.times([float(ticks[i]) for i in indices], arrival)
        assert recovered[-1] <= arrival
    assert np.all(np.diff(recovered) > 0)
    return np.array(recovered)
