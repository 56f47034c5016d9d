import numpy as np
import pytest
from scipy.interpolate import BPoly

from kinematics_ctl import InputError, load_robot
from kinematics_ctl.sim.fake_arm import FakeArm
from kinematics_ctl.sim.trajectory_player import TrajectoryPoint as Point


def make_arm(**settings):
    return FakeArm(load_robot("planar2"), [0.0, 0.0], **settings)


def test_the_last_velocity_is_kept_for_ever_and_past_the_limits():
    arm = make_arm()
    arm.command_velocity([0.5, -0.1])
    arm.advance(100.0)
    assert arm.position == pytest.approx([50.0, -10.0])


def test_empty_and_nan_commands_leave_the_last_one_in_force():
    arm = make_arm()
    arm.command_velocity([0.5, 0.0])
    arm.command_velocity([])
    with pytest.raises(InputError, match="nan"):
        arm.command_velocity([np.nan, 0.0])
    arm.advance(1.0)
    assert arm.velocity == pytest.approx([0.5, 0.0])


def test_a_command_of_the_wrong_length_deactivates_the_controller():
    arm = make_arm()
    arm.command_velocity([0.5, 0.0])
    for command in ([0.0], [0.0, 0.0]):
        with pytest.raises(InputError, match="deactivate"):
            arm.command_velocity(command)
    arm.advance(1.0)
    assert arm.velocity == pytest.approx([0.5, 0.0])


@pytest.mark.parametrize("steps", [1, 7, 100])
def test_lag_and_time_constant_do_not_depend_on_the_step(steps):
    arm = make_arm(lag=0.13, time_constant=0.2)
    arm.command_velocity([1.0, 0.0])
    for _ in range(steps):
        arm.advance(1.0 / steps)
    assert arm.position[0] == pytest.approx(0.87 - 0.2 * (1 - np.exp(-0.87 / 0.2)))


@pytest.mark.parametrize("given", [1, 2, 3])
def test_interpolation_agrees_with_scipy_lead_in_included(given):
    knots = np.random.default_rng(given).normal(size=(4, 3, 2))
    knots[0] = knots[-1, 1:] = 0.0
    times = [0.0, 0.3, 1.0, 1.4]
    curve = BPoly.from_derivatives(times, knots[:, :given])
    arm = make_arm()
    points = [Point(time, *knot[:given, ::-1]) for time, knot in zip(times[1:], knots[1:], strict=True)]
    arm.command_trajectory(arm.joint_names[::-1], points)
    for step in range(1, 100):
        arm.advance(0.0139)
        assert arm.position == pytest.approx(curve(step * 0.0139))
        assert arm.velocity == pytest.approx(curve(step * 0.0139, 1))
    arm.advance(1.0)
    assert arm.position == pytest.approx(knots[-1, 0])
    assert not arm.velocity.any()


@pytest.mark.parametrize(
    ("joints", "points", "starts_in", "reason"),
    [
        (2, [], None, "no points"),
        (1, [Point(1.0, [0.0])], None, "each joint once"),
        (2, [Point(1.0, [0, 0], [1e-6, 0])], None, "last point"),
        (2, [Point(1.0, [0, 0]), Point(1.0, [0, 0])], None, "does not rise"),
        (2, [Point(1.0, [0, 0], [0])], None, "velocities of point 0"),
        (2, [Point(1.0, [0, 0], effort=[0, 0])], None, "efforts"),
        (2, [Point(1.0, [0, 0])], -1.1, "ended"),
    ],
)
def test_a_refused_trajectory_leaves_the_old_one_running(joints, points, starts_in, reason):
    arm = make_arm()
    arm.command_trajectory(arm.joint_names, [Point(2.0, [1.0, 1.0])])
    with pytest.raises(InputError, match=reason):
        arm.command_trajectory(arm.joint_names[:joints], points, starts_in)
    arm.advance(1.0)
    assert arm.position == pytest.approx([0.5, 0.5])


def test_a_past_stamp_samples_into_the_middle():
    arm = make_arm(lag=0.1)
    arm.command_trajectory(arm.joint_names, [Point(0.0, [0, 0]), Point(1.0, [1, 1])], starts_in=-0.4)
    arm.advance(0.2)
    assert arm.position == pytest.approx([0.6, 0.6])


def test_speed_scale_and_freeze_hold_back_each_kind_of_command():
    limit = load_robot("planar2").limits.velocity[0]
    for send, expected in [
        (lambda arm: arm.command_velocity([1.0, 0.0]), 0.03),
        (lambda arm: arm.command_trajectory(arm.joint_names, [Point(1.0, [1.0, 0.0])]), 0.03),
        (lambda arm: arm.command_position([1.0, 0.0]), 0.03 * limit),
    ]:
        arm = make_arm(speed_scale=0.3)
        send(arm)
        arm.advance(0.1)
        arm.configure(frozen=True)
        arm.advance(0.1)
        assert arm.position == pytest.approx([expected, 0.0])
        assert not arm.velocity.any()


def test_noise_and_losses_have_the_stated_size():
    arm = make_arm(noise=0.01, drop_rate=0.25)
    samples = [sample.position for _ in range(2000) if (sample := arm.measure())]
    assert len(samples) == pytest.approx(1500, abs=80)
    assert np.std(samples) == pytest.approx(0.01, rel=0.1)
    assert not arm.position.any()
