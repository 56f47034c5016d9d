"""Joint references that reach a target at a known time, within the limits, and that can be retargeted at any moment."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kinematics_ctl.arrays import Array, as_positive
from kinematics_ctl.control.move_to_settings import MoveToSettings
from kinematics_ctl.errors import InputError
from kinematics_ctl.model.robot import Robot
from kinematics_ctl.splines.moves import FASTEST, SMOOTH, STOP, empty_tracks, plan_move
from kinematics_ctl.splines.pieces import sample


class Reference(NamedTuple):
    """Where the joints should be at the end of a cycle. `done` means at rest, with nothing left to do."""

    position: Array
    velocity: Array
    acceleration: Array
    time_to_target: float
    done: bool


class MoveTo:
    """Call `reset` with the arm's state, then `set_target` at any time and `step` in each cycle.

    The keyword arguments are the fields of `MoveToSettings`. All compilation is done when the constructor returns.
    """

    def __init__(self, robot: Robot, dt: float = 0.001, **settings: Any) -> None:
        self.robot, self.dt, self.settings = robot, as_positive(dt, "dt"), MoveToSettings.from_mapping(settings)
        given = self.settings
        self.limits = own = robot.limits.for_motion(given.max_velocity, given.max_acceleration, given.max_jerk)
        self._limits = np.column_stack([own.lower, own.upper, own.velocity, own.acceleration, own.jerk])
        self._tracks = empty_tracks(len(own.names))
        self._knots = np.zeros(self._tracks[..., 0].size)
        self._pieces = np.zeros((len(self._knots), len(own.names), 4))
        self.reset(robot.default_q)
        self.step()
        self._count = 0

    def reset(self, q: ArrayLike, qd: ArrayLike | None = None) -> None:
        """Start afresh from this state, with no target. Moving joints brake until they get one."""
        state = np.zeros((3, len(self._limits)))
        state[0], state[1] = self.robot.as_q(q), 0.0 if qd is None else self.robot.as_q(qd, "qd")
        self._plan(STOP, state, state[0])

    def set_target(self, q_goal: ArrayLike) -> None:
        """Head for `q_goal` from the present reference. If it is refused, the running motion goes on."""
        goal, state, limits = self.robot.as_q(q_goal, "q_goal"), self._state(), self.limits
        for name, value, lower, upper in zip(limits.names, goal, limits.lower, limits.upper, strict=True):
            if not lower <= value <= upper:
                raise InputError(f"q_goal puts {name} at {value:g}. Keep it between {lower:g} and {upper:g}.")
        goal = np.where(limits.continuous, state[0] + limits.difference(goal, state[0]), goal)
        if not np.array_equal(goal, self._pieces[self._count - 1, :, 0]):
            self._plan(SMOOTH if self.settings.profile == "smooth" else FASTEST, state, goal)

    def stop(self) -> None:
        """Drop the target, and bring each joint to rest as fast as its limits allow."""
        state = self._state()
        self._plan(STOP, state, state[0])

    def step(self, dt: float | None = None) -> Reference:
        """Advance by one cycle, or by `dt`."""
        self._time += self.dt if dt is None else as_positive(dt, "dt", or_zero=True)
        state = self._state()
        left = max(self._knots.item(self._count - 1) - self._time, 0.0)
        return Reference(state[0], state[1], state[2], left, left == 0.0)

    def _state(self) -> Array:
        if not self._count:
            raise InputError("MoveTo does not know where the arm is. Call reset(q, qd) first.")
        state = np.empty((3, len(self._limits)))
        sample(self._knots, self._pieces, self._count, self._time, state)
        return state

    def _plan(self, kind: int, state: Array, goal: Array) -> None:
        alpha, self._time = self.settings.nominal_acceleration, 0.0
        self._count = plan_move(kind, state, goal, self._limits, alpha, self._tracks, self._knots, self._pieces, 0, 0.0)
