"""The checks and the interpolation of ros2_control's joint_trajectory_controller, for the fake arm."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinematics_ctl.arrays import Array, as_array
from kinematics_ctl.errors import InputError, unknown_name

_AT_REST = float(np.finfo(np.float32).eps)


class TrajectoryPoint(NamedTuple):
    """One point of a trajectory_msgs/JointTrajectory. `time` is its time_from_start in s."""

    time: float
    positions: Sequence[float]
    velocities: Sequence[float] = ()
    accelerations: Sequence[float] = ()
    effort: Sequence[float] = ()


class TrajectoryPlayer:
    """A checked trajectory. `clock` is the time since its start, and is negative while the start lies ahead."""

    def __init__(
        self, joints: Sequence[str], names: Sequence[str], points: Sequence[TrajectoryPoint], clock: float
    ) -> None:
        order = _order(joints, names)
        if not points:
            raise InputError("The trajectory has no points. An empty trajectory is not a stop.")
        self._times = as_array([point.time for point in points], "time_from_start", (None,)).tolist()
        self._knots = [_knot(point, index, len(joints))[:, order] for index, point in enumerate(points)]
        for index in range(1, len(points)):
            if self._times[index] <= self._times[index - 1]:
                raise InputError(f"time_from_start does not rise at point {index}.")
        if len(self._knots[-1]) > 1 and np.abs(self._knots[-1][1]).max() > _AT_REST:
            raise InputError("The velocity at the last point is not zero.")
        if clock > max(self._times[-1], 0.0):
            raise InputError(f"The trajectory ended {clock - self._times[-1]:.3f} s before it arrived.")
        self.clock = clock

    def lead_in(self, position: Array, velocity: Array) -> None:
        """Start from this state now. A first point whose time has passed leaves no room for that."""
        if self.clock < self._times[0]:
            self._times.insert(0, self.clock)
            self._knots.insert(0, np.array([position, velocity, np.zeros_like(velocity)]))

    def sample(self) -> tuple[Array, Array]:
        """Position and velocity at `clock`: linear, cubic or quintic, by what the points on both sides give."""
        after = bisect_right(self._times, self.clock)
        if after == len(self._times):
            return self._knots[-1][0], np.zeros_like(self._knots[-1][0])
        first, second = self._knots[after - 1], self._knots[after]
        given, span = min(len(first), len(second)), self._times[after] - self._times[after - 1]
        units = span ** np.arange(given)[:, None]
        coefficients = _HERMITE[given] @ np.vstack([first[:given] * units, second[:given] * units])
        powers = ((self.clock - self._times[after - 1]) / span) ** np.arange(2 * given)
        return powers @ coefficients, (powers[:-1] * np.arange(1, 2 * given)) @ coefficients[1:] / span


def _hermite_matrix(given: int) -> Array:
    """Takes `given` derivatives at 0 and at 1 to the coefficients of the polynomial that has them."""
    rows = [
        [math.perm(power, order) * end ** max(power - order, 0) for power in range(2 * given)]
        for end in (0.0, 1.0)
        for order in range(given)
    ]
    return np.linalg.inv(rows).astype(np.float64)


_HERMITE = {given: _hermite_matrix(given) for given in (1, 2, 3)}


def _order(joints: Sequence[str], names: Sequence[str]) -> list[int]:
    for name in names:
        if name not in joints:
            raise InputError(unknown_name("joint", name, joints))
    if sorted(names) != sorted(joints):
        raise InputError(f"The trajectory must name each joint once: {', '.join(joints)}.")
    return [list(names).index(joint) for joint in joints]


def _knot(point: TrajectoryPoint, index: int, size: int) -> Array:
    if len(point.effort):
        raise InputError(f"Point {index} has efforts, but the arm takes none.")
    rows = [as_array(point.positions, f"positions of point {index}", (size,))]
    for name, values in (("velocities", point.velocities), ("accelerations", point.accelerations)):
        if len(values):
            rows.append(as_array(values, f"{name} of point {index}", (size,)))
    return np.array(rows if len(point.velocities) else rows[:1])
