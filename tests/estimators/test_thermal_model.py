import json

import numpy as np
import pytest

from reckond.estimators.thermal.model import ThermalModel, Thermometer

SLOPES = np.array([3e-3, -2e-3, 4e-3, 2e-4, -1e-4, 3e-4])
NOISE = np.array([6e-4] * 3 + [3e-5] * 3)
AX, GZ = 0, 5


def stop(model, temperatures, rng, offset=0.0, slopes=SLOPES, lag_slopes=0.0):
    """One observation at each temperature, ten seconds apart."""
    thermometer = Thermometer()
    for step, temp_c in enumerate(temperatures):
        thermometer.add(10.0 * step, temp_c)
        bias = slopes * (temp_c - 25) + lag_slopes * thermometer.lag_k + offset
        model.add(10.0, temp_c, thermometer.lag_k, bias + NOISE * rng.standard_normal(6))
    model.end_stop()
    return model


def test_slopes_lie_within_their_stated_uncertainty():
    scores = []
    for seed in range(15):
        estimates = stop(ThermalModel(), np.linspace(15, 35, 40), np.random.default_rng(seed)).estimates(25.0)
        assert all(estimate.applied and estimate.lag is None for estimate in estimates)
        scores += [(each.slope - slope) / each.slope_sigma for each, slope in zip(estimates, SLOPES, strict=True)]
    assert 0.5 < np.std(scores) < 1.5


def test_noise_alone_is_never_trusted():
    for seed in range(20):
        model, rng = ThermalModel(), np.random.default_rng(seed)
        for first_c in (20, 26):
            assert stop(model, np.linspace(first_c, first_c + 6, 12), rng, slopes=0).correction(25.0, 0.0) is None


def test_the_model_holds_its_value_beyond_the_range_covered():
    model = stop(ThermalModel(), np.linspace(15, 35, 41), np.random.default_rng(0))
    assert model.correction(80.0, 30.0) == model.correction(35.0, 0.0) != model.correction(34.0, 0.0)
    assert model.correction(-20.0, 0.0) == model.correction(15.0, 0.0)
    assert model.estimates(80.0)[GZ][5:7] == (15.0, 35.0)


def test_the_slope_of_the_ground_is_not_taken_for_drift():
    model, rng = ThermalModel(), np.random.default_rng(0)
    for first_c in range(10, 40, 5):
        stop(model, np.linspace(first_c, first_c + 5, 12), rng, offset=np.array([1, 1, 0, 0, 0, 0]) * first_c / 20)
    assert model.estimates(25.0)[AX].slope == pytest.approx(SLOPES[AX], rel=0.1)


def test_a_night_at_one_temperature_counts_as_one_kelvin():
    model, rng = ThermalModel(), np.random.default_rng(0)
    stop(model, np.linspace(15, 35, 40), rng)
    stop(model, np.full(2000, 25.0), rng, offset=2e-4).refit()
    assert abs(model.estimates(25.0)[GZ].bias) < 4e-5


def test_hysteresis_is_learned_from_warming_and_cooling():
    cycle = 25 - 15 * np.cos(np.linspace(0, 2 * np.pi, 200))
    model = stop(ThermalModel(), cycle, np.random.default_rng(0), lag_slopes=-2 * SLOPES)
    model.refit()
    np.testing.assert_allclose([each.lag for each in model.estimates(25.0)], -2 * SLOPES, rtol=0.05)


def test_a_new_bias_at_power_on_moves_the_curve_and_keeps_its_shape():
    rng = np.random.default_rng(0)
    before = stop(ThermalModel(), np.linspace(15, 35, 40), rng)
    after = stop(ThermalModel(json.loads(json.dumps(before.learned()))), np.linspace(16, 19, 8), rng, offset=0.01)
    assert after.estimates(33.0)[GZ].bias == pytest.approx(0.01 + 8 * SLOPES[GZ], abs=2e-4)


@pytest.mark.parametrize("damage", [{"version": 2}, {"gyro": {"covered": [], "cells": [[1, 2]]}}, {"accel": 7}])
def test_an_unusable_model_is_refused(damage):
    with pytest.raises((ValueError, KeyError, TypeError)):
        ThermalModel(ThermalModel().learned() | damage)
