"""Turns a goal into motion, in stages, so that all that is slow can run beside the control loop."""

from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import Any, TypeAlias

from kinematics_ctl.arrays import Array
from kinematics_ctl.control.loops.goals import Goal
from kinematics_ctl.control.loops.joint_messages import Waypoints
from kinematics_ctl.control.loops.settings import MoveLoopSettings
from kinematics_ctl.control.move_to import MoveTo
from kinematics_ctl.errors import InputError
from kinematics_ctl.geometry.shapes import Shape
from kinematics_ctl.planning.pose_ik import solve_ik

Stages: TypeAlias = Generator[Callable[[], Any] | None, Any, None]


class GoalPlanner:
    def __init__(
        self, move: MoveTo, obstacles: Callable[[], Sequence[Shape]], settings: Callable[[], MoveLoopSettings]
    ) -> None:
        self._move, self._robot, self._obstacles, self._settings = move, move.robot, obstacles, settings
        self.has_stopped = False
        self._solve(self._robot.pose(self._robot.default_q), self._robot.default_q)

    def stages(self, goal: Goal) -> Stages:
        """Yields a job and is sent its result, or yields None to wait a cycle. Raises InputError to refuse."""
        target = goal.target
        if isinstance(target, Waypoints):
            yield from self._follow(target, goal.is_queued)
            return
        if target.ndim == 2:
            target = yield partial(self._solve, target, self._move.step(0.0).position)
        self._move.set_target(target)

    def _follow(self, points: Waypoints, is_queued: bool) -> Stages:
        times, positions, velocities = points
        if positions is None:
            raise InputError("Waypoints need positions.")
        lead = None
        while True:
            request = self._move.request_waypoints(
                positions, times, None if times is None else velocities, is_queued, lead
            )
            if self._move.follow((yield request.solve)):
                return
            lead = 2.0 * request.lead

    def _solve(self, pose: Array, q: Array) -> Array:
        result = solve_ik(self._robot, pose, seed=q)
        if not result.success:
            raise InputError(result.reason)
        return result.q
