import pickle
from itertools import pairwise

import allantools
import numpy as np
import pytest
from scipy.stats import chi2

from reckond.estimators.noise.allan import EXACT_SIZE, AllanCurve, AllanStream, AllanSums
from reckond.estimators.noise.batch import autocorrelation, batch_allan, octaves, spectrum
from support.noise import gauss_markov
from support.shared import BENCH, needs_shared


def streamed(samples, cuts):
    stream, total = AllanStream(samples.shape[1]), AllanSums.empty(samples.shape[1])
    for start, end in pairwise([0, *cuts, len(samples)]):
        total.absorb(stream.add(samples[start:end]))
    return total.curve(1.0)


def noises(seed, count):
    rng = np.random.default_rng(seed)
    white, walk = rng.standard_normal((2, count))
    coarse = np.round(9.8 + 0.4 * white + 1e-5 * np.arange(count))
    return np.column_stack((white, walk.cumsum(), gauss_markov(rng, count, 1.0, 30.0, 100.0), coarse))


@pytest.mark.parametrize("seed", range(4))
def test_streaming_equals_allantools(seed):
    samples = noises(seed, 10 * 2 ** (13 + seed % 2))
    curve = streamed(samples, np.sort(np.random.default_rng(seed).integers(0, len(samples), 300)))
    enough = curve.sizes * 10 <= len(samples)
    for channel in range(4):
        peer = allantools.oadev(samples[:, channel], data_type="freq", taus=curve.sizes[enough].astype(float))[1]
        error = np.abs(np.sqrt(curve.variance[enough, channel]) / peer - 1)
        assert error[curve.sizes[enough] <= EXACT_SIZE].max() < 1e-9
        assert error.max() < 0.03


def test_batching_changes_nothing():
    samples = noises(0, 9000)
    whole = streamed(samples, [])
    for cuts in (range(3000), range(0, 9000, 7), [0, 0, 511, 512, 513, 8999]):
        np.testing.assert_allclose(streamed(samples, cuts).variance, whole.variance, rtol=1e-9)


def test_a_long_run_on_a_large_offset_keeps_its_precision_and_its_size():
    block = 1e-3 * np.random.default_rng(0).standard_normal((50_000, 1))
    offset, plain = AllanStream(1), AllanStream(1)
    for _ in range(100):
        last, expected = offset.add(block + 32768.0), plain.add(block)
    np.testing.assert_allclose(last.squares[:12], expected.squares[:12], rtol=1e-6)
    assert len(pickle.dumps(offset)) < 20_000


def test_the_interval_follows_chi_square():
    degrees = np.array([1, 1.5, 2, 3, 5, 10, 100, 1e7])
    low, high = AllanCurve(1.0, np.ones(8), np.ones(8), degrees).interval()
    np.testing.assert_allclose(low, np.sqrt(degrees / chi2.ppf(0.975, degrees)), rtol=0.015)
    np.testing.assert_allclose(high, np.sqrt(degrees / chi2.ppf(0.025, degrees)), rtol=0.03)


def test_the_interval_covers_the_truth():
    curve = streamed(np.random.default_rng(0).standard_normal((4096, 400)), [])
    low, high = curve.interval()
    truth = curve.sizes[:, None] ** -0.5
    covered = ((low <= truth) & (truth <= high)).mean(axis=1)
    assert covered.min() > 0.92
    assert covered[0] < 0.98


def test_batch_equals_allantools_overlapping_and_plain():
    run, sizes = noises(1, 100_003)[:, 2], np.array([1, 2, 3, 10, 1000, 33_000])
    found = batch_allan([run], 1.0, sizes)
    for variance, peer in ((found.overlapping.variance, allantools.oadev), (found.plain_variance, allantools.adev)):
        np.testing.assert_allclose(variance**0.5, peer(run, data_type="freq", taus=sizes * 1.0)[1], rtol=1e-9)


def test_runs_pool_without_their_levels_mixing():
    first, second = np.random.default_rng(0).standard_normal((2, 1000))
    apart, together = (batch_allan([first, second + step], 1.0, octaves([first])) for step in (100, 0))
    np.testing.assert_allclose(apart.overlapping.variance, together.overlapping.variance)


def test_spectrum_and_autocorrelation_of_known_processes():
    rng = np.random.default_rng(0)
    frequency_hz, density = spectrum([0.5 * rng.standard_normal(200_000)], 0.01)
    np.testing.assert_allclose(density[frequency_hz > 2], 2 * 0.5**2 * 0.01, rtol=0.12)
    assert len(density) < 60
    lag_s, value = autocorrelation([gauss_markov(rng, 200_000, 2.0, 0.2, 100.0)], 0.01)
    np.testing.assert_allclose(value, np.exp(-lag_s / 0.2), atol=0.04)


@needs_shared
def test_every_row_of_the_stable32_table():
    run = np.loadtxt(BENCH / "stable32-ocxo/data.csv", delimiter=",", skiprows=1)[:, 1]
    table = np.genfromtxt(BENCH / "stable32-ocxo/published.csv", delimiter=",", names=True)
    found = batch_allan([run], 1.0, table["m"].astype(int))
    np.testing.assert_allclose(found.overlapping.variance**0.5, table["oadev"], rtol=1e-4)
    np.testing.assert_array_equal(found.differences, table["n"])
