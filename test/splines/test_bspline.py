import numpy as np
import pytest
from scipy import interpolate

from kinematics_ctl import InputError
from kinematics_ctl.splines.bspline import BSpline, basis_matrix, uniform_knots

TIMES = np.array([0.0, 0.7, 1.5, 1.9, 3.0])
POINTS = np.random.default_rng(0).normal(size=(5, 3))


def random_spline(degree, clamped=True):
    rng = np.random.default_rng(degree)
    knots = np.cumsum(rng.uniform(0.2, 1.0, 6 if clamped else 6 + 2 * degree))
    knots = np.pad(knots, degree if clamped else 0, mode="edge")
    return BSpline(knots, rng.normal(size=(5 + degree, 2)), degree)


@pytest.mark.parametrize("degree", range(8))
@pytest.mark.parametrize("clamped", [True, False])
def test_basis_matrix_and_its_derivatives_agree_with_scipy(degree, clamped):
    spline = random_spline(degree, clamped)
    grid = np.linspace(spline.start, spline.end, 23)
    oracle = interpolate.BSpline(spline.knots, spline.control_points, degree)
    assert basis_matrix(spline.knots, degree, grid).sum(axis=1) == pytest.approx(1.0)
    for order in range(degree + 1):
        assert spline.control_point_gradient(grid, order) @ spline.control_points == pytest.approx(oracle(grid, order))
    assert not spline.control_point_gradient(grid, degree + 1).nnz and not spline(grid, degree + 1).any()


@pytest.mark.parametrize("degree", range(6))
def test_knot_gradient_agrees_with_finite_differences(degree):
    spline = random_spline(degree, clamped=False)
    grid = np.linspace(spline.start + 0.01, spline.end - 0.01, 17)
    gradient = spline.knot_gradient(grid)
    for index, nudge in enumerate(1e-6 * np.eye(len(spline.knots))):
        ahead, behind = (BSpline(spline.knots + side, spline.control_points, degree)(grid) for side in (nudge, -nudge))
        assert gradient[..., index] == pytest.approx((ahead - behind) / 2e-6, abs=1e-7)


def test_moving_all_knots_delays_the_curve_even_at_repeated_knots():
    spline = BSpline(uniform_knots(5, 3, 2.0), POINTS)
    grid = np.linspace(0.0, 2.0, 9)
    assert spline.knot_gradient(grid).sum(axis=2) == pytest.approx(-spline(grid, 1))


@pytest.mark.parametrize("degree", range(2, 8))
@pytest.mark.parametrize("count", [2, 5])
def test_passes_waypoints_with_the_given_end_velocities(degree, count):
    spline = BSpline.through(TIMES[:count], POINTS[:count], degree, start_velocity=[1, 2, 3])
    assert spline(TIMES[:count]) == pytest.approx(POINTS[:count])
    assert spline([spline.start, spline.end], 1) == pytest.approx(np.array([[1, 2, 3], [0, 0, 0]]), abs=1e-9)
    assert spline(99.0) == pytest.approx(POINTS[count - 1])


def test_a_cubic_at_even_times_is_scipys_clamped_spline():
    grid, even = np.linspace(0, 4, 30), np.arange(5.0)
    expected = interpolate.CubicSpline(even, POINTS, bc_type="clamped")(grid)
    assert BSpline.through(even, POINTS)(grid) == pytest.approx(expected)


@pytest.mark.parametrize("degree", range(1, 7))
@pytest.mark.parametrize("now", [0.0, 1e-9, 1.2, 1.5, 3.0, 3.5])
def test_overwriting_keeps_the_past_and_goes_on_without_a_jump(degree, now):
    old = BSpline.through(TIMES, POINTS, degree)
    new = old.overwrite(now, [4.0, 5.0], POINTS[:2])
    past = np.linspace(0.0, now, 40)
    assert new(past) == pytest.approx(old(past))
    assert new([4.0, 5.0]) == pytest.approx(POINTS[:2])
    for order in range(min(degree, 3 if now < 3.0 else 2)):
        assert new(now, order) == pytest.approx(old(now, order), abs=1e-8)


def test_appending_goes_on_from_a_moving_end():
    old = BSpline.through(TIMES, POINTS, end_velocity=[1, 0, -1])
    new = old.append([4.0], POINTS[:1]).append([5.0], POINTS[1:2])
    assert new([*TIMES, 4.0, 5.0]) == pytest.approx(np.vstack([POINTS, POINTS[:2]]))
    assert new([3.0 - 1e-9, 3.0 + 1e-9], 1) == pytest.approx(np.array([[1, 0, -1]] * 2), abs=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: BSpline([0, 0, 2, 1, 3, 3], POINTS[:4], 1), r"knots\[3\]"),
        (lambda: BSpline(uniform_knots(4, 3), POINTS), "need 9 knots"),
        (lambda: BSpline(np.zeros(9), POINTS), "not empty"),
        (lambda: uniform_knots(3, 3), "4 or more"),
        (lambda: basis_matrix(uniform_knots(4, 3), 3, [0.5, 1.5]), r"times\[1\]"),
        (lambda: basis_matrix(uniform_knots(4, 3), 2.5, [0.5]), "degree"),
        (lambda: BSpline.through(TIMES[::-1], POINTS), r"times\[1\]"),
        (lambda: BSpline.through(TIMES, POINTS, 1, start_velocity=[0, 0, 1]), "too low"),
        (lambda: BSpline.through(TIMES, POINTS).append([2.0], POINTS[:1]), "after 3"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
