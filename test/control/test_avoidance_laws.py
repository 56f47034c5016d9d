"""The planar arm's closed forms, and the bare laws on it."""

import numpy as np
import pytest

import kinematics_ctl as kc

LENGTHS, Q, OBSTACLE, TASK_VELOCITY = (1, 0.8, 0.6, 0.4), (0.3, 0.5, -0.4, 0.6), (1, 0.9), (0.1, -0.05)
WORKED = {
    kc.exact_avoidance: ((0, -0.592910035, 0.906356503, 0.182782816), 0.275551754),
    kc.reduced_avoidance: ((-0.121998824, -0.240539446, 0.799896649, -0.312817181), 0.275551754),
    kc.approximate_avoidance: ((0.068146513, -0.146736260, 0.021167542, -0.125651394), -0.023280028),
}


@pytest.mark.parametrize("law", WORKED)
def test_worked_values(law):
    nearest = kc.planar_nearest(LENGTHS, Q, OBSTACLE)
    speed, normal = kc.escape_speed(nearest.distance, 0.6, 0.2), (nearest.position - OBSTACLE) / nearest.distance
    np.testing.assert_allclose(kc.planar_position(LENGTHS, Q), (2.281459375, 1.439644479), atol=1e-9)
    np.testing.assert_allclose(nearest.position, (1.279127190, 0.628907597), atol=1e-9)
    assert (nearest.link, nearest.distance, speed) == pytest.approx((1, 0.389105486, 0.275551754), abs=1e-9)
    velocity = law(kc.planar_jacobian(LENGTHS, Q), TASK_VELOCITY, nearest.jacobian, normal, speed)
    np.testing.assert_allclose(velocity, WORKED[law][0], atol=1e-9)
    assert normal @ nearest.jacobian @ velocity == pytest.approx(WORKED[law][1], abs=1e-9)


@pytest.mark.parametrize("law", WORKED)
def test_with_no_null_space_a_law_only_follows_the_task(law):
    jacobian, nearest = kc.planar_jacobian((1, 1), (0.3, 0.9)), kc.planar_nearest((1, 1), (0.3, 0.9), (0.5, 0.5))
    velocity = law(jacobian, TASK_VELOCITY, nearest.jacobian, (0, -1), 0.5)
    np.testing.assert_allclose(velocity, np.linalg.solve(jacobian, TASK_VELOCITY))


@pytest.mark.parametrize("links", [1, 2, 5, 12])
def test_the_engine_matches_the_closed_forms(links):
    random = np.random.default_rng(links)
    lengths, q, obstacle = random.uniform(0.2, 1, links), random.uniform(-3, 3, links), random.normal(size=2)
    robot, nearest = kc.planar_arm(lengths), kc.planar_nearest(lengths, q, obstacle)
    np.testing.assert_allclose(robot.pose(q)[:2, 3], kc.planar_position(lengths, q), atol=1e-12)
    np.testing.assert_allclose(robot.jacobian(q)[:2], kc.planar_jacobian(lengths, q), atol=1e-12)
    link = f"link{nearest.link + 1}"
    local = np.linalg.solve(robot.pose(q, link), [*nearest.position, 0, 1])[:3]
    np.testing.assert_allclose(robot.jacobian(q, link, local)[:2], nearest.jacobian, atol=1e-12)
