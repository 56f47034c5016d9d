"""Times one course: lays out its pieces, guesses its durations and has them optimised."""

from typing import NamedTuple

import numpy as np

from kinematics_ctl.arrays import Array
from kinematics_ctl.splines.pieces import ACCELERATION, JERK, VELOCITY
from kinematics_ctl.splines.timing_problem import Course, TimingProblem
from kinematics_ctl.splines.timing_solver import is_feasible, minimise, relax

PROFILES = ("smooth", "fastest")

_FASTEST_EFFORT = 0.003  # Costs almost no time, and keeps the joints that have time to spare from wandering.
_LEAST_SHARE, _MOST_SIDE_SHARE = 1e-3, 0.44


class Objective(NamedTuple):
    """The least duration, or else the least α² · duration + ∫|ẍ|² dt."""

    fastest: bool
    alpha: float


def time_course(
    course: Course, limits: Array, objective: Objective, flying: bool = False
) -> tuple[Array, Array] | None:
    """The lengths, m x pieces, and the table of the best curve, or None if none was found within the limits.

    The search starts from a stop at every waypoint, or with `flying` from keeping the speed of the start.
    """
    free = np.isnan(course.durations)
    is_timed = not free.all()
    if objective.fastest:
        weights = np.sqrt(2 * _FASTEST_EFFORT) / limits[:, ACCELERATION]
    else:
        weights = np.full(len(limits), np.sqrt(2) / objective.alpha)
    shares = _shares(course, limits, np.inf if objective.fastest or is_timed else objective.alpha)
    problem = TimingProblem(course, limits, shares, weights)
    distances = np.linalg.norm(np.diff(course.points, axis=0), axis=1)
    guess = 1.1 * problem.stopping_durations()
    if not objective.fastest:
        guess = np.maximum(guess, np.sqrt(6 * distances / objective.alpha))
    speeds = np.abs(np.nan_to_num(course.velocities[:2])).sum(axis=0)
    if flying:
        guess = np.minimum(guess, distances / np.linalg.norm(course.velocities[0]))
    else:
        ramps = np.abs(np.nan_to_num(course.accelerations[0])) + np.sqrt(speeds * np.minimum(limits[:, JERK], 1e30))
        guess[0] += np.max(3 * speeds / limits[:, ACCELERATION] + 4 * ramps / limits[:, JERK])
    problem.x[problem.clocks[free]] = np.log(guess[free])
    problem.evaluate()
    if flying or is_timed:
        relax(problem)
    if not free.any() and is_feasible(problem):
        return problem.pieces(problem.x)
    x = minimise(problem, 1e-3 if objective.fastest and not is_timed else 1e-7)
    return None if x is None else problem.pieces(x)


def _shares(course: Course, limits: Array, alpha: float) -> Array:
    """Short pieces at both ends of a segment, about as long as reaching its speed takes, and a long one between."""
    distances = np.abs(np.diff(course.points, axis=0))
    cruising = np.maximum((distances / limits[:, VELOCITY]).max(axis=1, keepdims=True), 1e-12)
    speeds = distances / cruising
    speeds[0] = np.maximum(speeds[0], np.abs(np.nan_to_num(course.velocities[0])))
    hard = np.maximum((speeds / limits[:, ACCELERATION]).max(axis=1, keepdims=True), 1e-12)
    speeding = np.maximum(hard, 1.5 * np.linalg.norm(speeds, axis=1, keepdims=True) / alpha)
    if np.isfinite(limits[:, JERK]).any():
        ramp = np.minimum(limits[:, ACCELERATION] / limits[:, JERK], np.sqrt(speeds / limits[:, JERK]))
        ramp = 1.1 * ramp.max(axis=1, keepdims=True)
        side = np.hstack([ramp, np.maximum(0.9 * speeding - ramp, 0.3 * speeding), np.maximum(ramp, 0.3 * speeding)])
    else:
        ramp, side = np.zeros(1), speeding * [0.9, 0.3]
    side = side / (cruising + speeding + ramp)
    side = np.maximum(side * np.minimum(_MOST_SIDE_SHARE / side.sum(axis=1, keepdims=True), 1.0), _LEAST_SHARE)
    return np.hstack([side, 1.0 - 2 * side.sum(axis=1, keepdims=True), side[:, ::-1]])
