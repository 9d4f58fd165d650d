import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from reckond.estimators.calibration.compass import calibrate_compass
from reckond.estimators.calibration.compass_learner import CompassLearner
from reckond.estimators.calibration.result import Undetermined
from support.kitchen_table import HARD_IRON, SOFT_IRON, level_field, magnetometer, tumbled_field

CIRCLES = np.linspace(0, 4 * np.pi, 800)
GRID_OF_STREETS = np.repeat(np.radians([20, 110, 200, 290]), 30)


def degrees_apart(first_rad, second_rad):
    return np.degrees(np.abs(np.angle(np.exp(1j * (first_rad - second_rad)))))


def test_a_tumble_with_a_long_pause_and_a_passing_magnet():
    field = magnetometer(np.concatenate((np.tile((20.0, 0, 44), (3000, 1)), tumbled_field())))
    field[-40:] += 25
    result = calibrate_compass(field)
    assert result.method == "tumble" and not result.weakness
    np.testing.assert_allclose(result.figures["bias"].value, HARD_IRON, atol=0.1)
    np.testing.assert_allclose(result.matrix @ SOFT_IRON, np.linalg.det(SOFT_IRON) ** (1 / 3) * np.eye(3), atol=0.004)


@pytest.mark.parametrize("with_gyro", [True, False])
def test_circles_with_the_sensor_mounted_at_any_angle(with_gyro):
    mounting = Rotation.from_euler("xyz", (130, 25, -70), degrees=True)
    field = mounting.apply(magnetometer(level_field(CIRCLES)))
    result = calibrate_compass(field, mounting.apply((0, 0, 1)) if with_gyro else None)
    level = mounting.inv().apply((field - result.figures["bias"].value) @ result.matrix.T)
    assert result.method == "circles"
    assert np.median(degrees_apart(np.arctan2(-level[:, 1], level[:, 0]), CIRCLES)) < 0.8


@pytest.mark.parametrize(
    ("field", "message"),
    [
        (level_field(CIRCLES / 4), "only 1[78]\\d° of a circle"),
        (level_field(CIRCLES / 16), "circle"),
        (level_field(0 * CIRCLES), "hardly turned"),
        (np.abs(tumbled_field()), "through every direction"),
        (tumbled_field()[tumbled_field()[:, 2] > 0], "part of the sphere"),
    ],
    ids=["half a circle", "a bend", "standing still", "an eighth of a sphere", "half a sphere"],
)
def test_too_few_directions_are_refused(field, message):
    with pytest.raises(Undetermined, match=message):
        calibrate_compass(magnetometer(field))


def drive(learner, headings, iron=0.0):
    for field, heading in zip(magnetometer(level_field(headings)) + iron, headings, strict=True):
        learner.observe(tuple(field), heading)
    return learner


def worst_error_deg(learner, iron=0.0):
    headings = CIRCLES[::20]
    found = [learner.heading(tuple(field))[0] for field in magnetometer(level_field(headings)) + iron]
    return degrees_apart(np.array(found), headings).max()


def test_the_learner_needs_more_than_a_road_there_and_back():
    learner = drive(CompassLearner(), np.repeat([0.2, 0.6, 0.2 + np.pi, 0.6 + np.pi], 100))
    assert learner.state == "learning" and learner.heading((30.0, -30.0, 50.0)) is None


def test_the_learner_keeps_what_a_town_taught_it_through_a_motorway_and_a_restart():
    learner = drive(drive(CompassLearner(), GRID_OF_STREETS), np.full(3000, 1.0))
    restarted = CompassLearner(json.loads(json.dumps(learner.learned(), allow_nan=False)))
    assert restarted.state == "good" and worst_error_deg(restarted) < 3


def test_the_learner_withholds_a_heading_on_a_steel_bridge():
    learner = drive(CompassLearner(), GRID_OF_STREETS)
    field = magnetometer(level_field(np.zeros(1)))[0]
    assert learner.heading(tuple(field + np.array([6, 3, 12]))) is None and learner.state == "disturbed"
    assert learner.heading(tuple(field)) and learner.state == "good"


def test_the_learner_starts_again_when_a_magnet_is_fitted():
    learner = drive(drive(CompassLearner(), GRID_OF_STREETS), np.tile(GRID_OF_STREETS, 3), iron=15.0)
    assert worst_error_deg(learner, iron=15.0) < 3


def test_the_learner_refuses_state_from_a_newer_release():
    with pytest.raises(ValueError, match="version"):
        CompassLearner(CompassLearner().learned() | {"version": 2})
