import numpy as np
import pytest
from scipy import integrate, interpolate

from kinematics_ctl import InputError
from kinematics_ctl.splines.hermite import acceleration_cost, acceleration_residuals, hermite_spline, optimal_duration

TIMES = np.array([0.0, 0.4, 1.5, 2.0])
cubic_and_quintic = pytest.mark.parametrize("rows", [2, 3])


def random_states(rows):
    return np.random.default_rng(rows).normal(size=(rows, 4, 3))


@cubic_and_quintic
def test_values_and_derivatives_agree_with_scipy(rows):
    states, grid = random_states(rows), np.linspace(0.0, 2.0, 38)
    spline, oracle = hermite_spline(TIMES, *states), interpolate.BPoly.from_derivatives(TIMES, states.swapaxes(0, 1))
    for order in range(2 * rows):
        assert spline(grid, order) == pytest.approx(oracle(grid, order))
    assert spline(0.4).shape == (3,)
    assert np.array_equal(spline([-1.0, 9.0]), states[0, [0, -1]]) and not spline([-1.0, 9.0], 1).any()


@cubic_and_quintic
@pytest.mark.parametrize("order", range(4))
def test_extremes_are_those_of_a_fine_grid(rows, order):
    spline = hermite_spline(TIMES, *random_states(rows))
    values = spline(np.concatenate([np.linspace(0.0, 2.0, 20001), TIMES[1:] - 1e-12]), order)
    assert np.array(spline.extremes(order)) == pytest.approx(np.array([values.min(0), values.max(0)]), rel=1e-5)


def test_the_peak_speed_of_a_piece_need_not_be_at_its_middle():
    spline = hermite_spline([0, 1], [[0], [1]], [[1], [0]])
    assert spline.peaks(1) == pytest.approx(4 / 3)
    assert spline(0.5, 1) == pytest.approx(1.25)


@cubic_and_quintic
def test_acceleration_cost_is_the_integral(rows):
    states = random_states(rows)
    spline = hermite_spline(TIMES, *states)
    expected = integrate.quad(lambda t: np.sum(spline(t, 2) ** 2), 0.0, 2.0, points=TIMES)[0]
    pieces = [acceleration_cost(tau, states[:, k], states[:, k + 1]) for k, tau in enumerate(np.diff(TIMES))]
    assert sum(pieces) == pytest.approx(expected)
    assert spline.acceleration_cost() == pytest.approx(expected)


def test_least_squares_form_of_a_cubic():
    residuals = acceleration_residuals(2.0, [[0.0], [0.5]], [[3.0], [1.5]])
    assert residuals[:, 0] == pytest.approx([12**0.5 * 2**-1.5 * (3 - 2 * (0.5 + 1.5) / 2), 2**-0.5 * (1.5 - 0.5)])


@pytest.mark.parametrize(
    ("distance", "speed", "alpha", "expected"), [(1, 0, 1, 2.449489743), (1, 0.5, 2, 1.5), (0, 0, 1, 0), (0, 1, 2, 1)]
)
def test_optimal_duration_on_a_line(distance, speed, alpha, expected):
    assert optimal_duration([distance], [speed], alpha) == pytest.approx(expected)


def test_optimal_duration_with_sideways_velocity_is_the_minimum_on_a_fine_grid():
    rng, tau, overshoots = np.random.default_rng(0), np.geomspace(1e-4, 1e3, 30001), 0
    for _ in range(200):
        delta, alpha = rng.normal(size=3) * 10 ** rng.uniform(-2, 0), 10 ** rng.uniform(-0.5, 1)
        v = delta * rng.uniform(-5, 30) + rng.normal(size=3) * 10 ** rng.uniform(-2, 0)
        cost = alpha**2 * tau + 12 * np.sum((delta - tau[:, None] * v / 2) ** 2, axis=1) / tau**3 + v @ v / tau
        first, best = tau[np.argmax(np.diff(cost) > 0)], tau[cost.argmin()]
        assert optimal_duration(delta, v, alpha) == pytest.approx(first, rel=1e-3)
        assert optimal_duration(delta, v, alpha, overshoot=True) == pytest.approx(best, rel=1e-3)
        overshoots += best > first
    assert overshoots > 10


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hermite_spline([0, 1, 1], np.zeros((3, 2)), np.zeros((3, 2))), r"times\[2\]"),
        (lambda: hermite_spline([1, 2], np.zeros((2, 2)), np.zeros((2, 2))), "start at 0"),
        (lambda: hermite_spline([0, 1], np.zeros((2, 2)), [[0, 0], [0, np.inf]]), r"velocities\[1\].*joint 1"),
        (lambda: hermite_spline([0, 1], [[0], [1]], [[0], [0]])(np.nan), "must be a time"),
        (lambda: hermite_spline([0, 1], [[0], [1]], [[0], [0]])(0.5, -1), "derivative"),
        (lambda: acceleration_cost(0.0, [[0], [0]], [[1], [0]]), "duration"),
        (lambda: acceleration_cost(1.0, [[0]], [[1]]), "1 rows"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
