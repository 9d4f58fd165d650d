import numpy as np
import pytest

from reckond.estimators.calibration import rate_table
from reckond.estimators.calibration.gyro import calibrate_at_rest, calibrate_from_turns
from reckond.estimators.calibration.rate_table import calibrate_on_rate_table
from reckond.estimators.calibration.repeats import combine
from reckond.estimators.calibration.result import Undetermined
from support.kitchen_table import GYRO_BIAS, SCALE, gyroscope, hand_turns, rate_steps

PARK_AND_GAO_DPS = [*range(0, 80, 10), *range(80, -80, -10), *range(-80, 1, 10)]
TURN = [2 * np.pi]


def assert_recovered(result, axes=slice(3)):
    np.testing.assert_allclose(result.figures["bias"].value[axes], GYRO_BIAS[axes], atol=4e-4)
    np.testing.assert_allclose(result.figures["scale"].value[axes], SCALE[axes], atol=1e-3)


def from_list(rates, rates_dps, seed=0):
    return calibrate_on_rate_table(rate_table.steps_from_list(*gyroscope(rates, seed), list(np.radians(rates_dps))))


def test_bias_at_rest_leaves_out_a_nudge():
    bias = calibrate_at_rest(*gyroscope(hand_turns([(2, 5)], rest_s=15))).figures["bias"]
    assert np.all(np.abs(bias.value - GYRO_BIAS) < 4 * bias.sigma) and bias.sigma.max() < 2e-4


@pytest.mark.parametrize(
    ("rates", "message"),
    [(0.1 * np.sin(np.outer(np.arange(2000) / 50, (3, 4, 5))), "rest|moving"), (rate_steps([0, 30, -30]), "--steady")],
    ids=["in the hand", "on a rate table"],
)
def test_a_moving_gyro_is_not_at_rest(rates, message):
    with pytest.raises(Undetermined, match=message):
        calibrate_at_rest(*gyroscope(rates))


def test_whole_turns_are_told_from_turning_the_box_over():
    result = calibrate_from_turns(*gyroscope(hand_turns([(0, 360), (2, 90), (1, -360), (0, 180), (2, 360)])), TURN)
    assert_recovered(result)
    assert result.evidence == "3 turns about x, y, z"


def test_turns_in_raw_counts():
    t, gyro = gyroscope(hand_turns([(2, 360), (0, 90), (2, -360)]))
    figures = calibrate_from_turns(t, (gyro * 7500 + 32768).round(), TURN).figures
    assert figures["scale"].value[2] == pytest.approx(7500 * SCALE[2], rel=1e-3) and figures["bias"].unit == "counts"


def test_a_turn_with_a_rest_in_the_middle_is_refused():
    with pytest.raises(Undetermined, match=r"found 0 turns.*without pausing"):
        calibrate_from_turns(*gyroscope(hand_turns([(2, 180), (2, 180)])), TURN)


@pytest.mark.parametrize("steps", [[30, -30], [0, 30, 0, -30, 0]], ids=str)
def test_a_clockwise_and_counter_clockwise_pair(steps):
    assert_recovered(from_list(rate_steps(steps), [30, -30]), 2)


def test_pairs_on_each_axis_in_one_recording():
    assert_recovered(from_list(np.concatenate([rate_steps([0, 60, -60, 0], axis) for axis in np.eye(3)]), [60, -60]))


def test_a_sensor_upside_down_and_a_little_skew_on_the_table():
    assert_recovered(
        from_list(rate_steps([0, 20, 40, -20, -40], (np.sin(0.08), 0, -np.cos(0.08))), [20, 40, -20, -40]), 2
    )


def test_park_and_gaos_33_steps_however_they_are_given():
    rates = rate_steps(PARK_AND_GAO_DPS)
    t, gyro = gyroscope(rates)
    for steps in (
        rate_table.steps_from_list(t, gyro, list(np.radians(PARK_AND_GAO_DPS))),
        rate_table.steps_of_size(t, gyro, np.radians(10)),
        rate_table.steps_from_column(t, gyro, rates[:, 2]),
    ):
        result = calibrate_on_rate_table(steps)
        assert_recovered(result, 2)
        assert result.evidence == "33 steps about z"


@pytest.mark.parametrize(
    ("listed", "message"), [([20, 40], "found 3 steady rates"), ([40, 20, -20], "order and signs")]
)
def test_rates_that_do_not_match_the_recording_are_refused(listed, message):
    with pytest.raises(Undetermined, match=message):
        from_list(rate_steps([0, 20, 40, -20]), listed)


def test_repeated_runs_give_the_mean_and_spread():
    runs = [from_list(rate_steps([0, 30, -30]) + 0.002 * seed, [30, -30], seed) for seed in range(5)]
    biases = [run.figures["bias"].value[2] for run in runs]
    bias = combine(runs).figures["bias"]
    assert (bias.value[2], bias.spread[2]) == pytest.approx((np.mean(biases), np.std(biases, ddof=1)))
    assert bias.sigma[2] == pytest.approx(bias.spread[2] / np.sqrt(5)) and np.isnan(bias.value[0])
