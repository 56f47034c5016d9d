"""Inverse kinematics for the pose of one frame."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from kinematics_ctl.arrays import Array, as_positive
from kinematics_ctl.errors import InputError
from kinematics_ctl.geometry.transforms import as_pose, make_pose
from kinematics_ctl.model.robot import Robot
from kinematics_ctl.planning.pose_search import UNCHECKED, search_pose

MOST_RESTARTS = 100_000


@dataclass(eq=False)
class IkResult:
    """`q` is within the joint limits. Without success it is the best fit, and `reason` says what is in the way.

    The errors are those of `q`, in m and rad. `attempts` is 1 if the answer lies on the seed's own branch.
    """

    success: bool
    q: Array
    position_error: float
    orientation_error: float
    attempts: int
    reason: str = ""

    def __bool__(self) -> bool:
        return self.success


def solve_ik(
    robot: Robot,
    pose: ArrayLike,
    seed: ArrayLike | None = None,
    *,
    frame: str | None = None,
    position_only: bool = False,
    position_tolerance: float = 1e-5,
    orientation_tolerance: float = 1e-5,
    restarts: int = 1000,
    random_seed: int = 0,
) -> IkResult:
    """A joint vector that puts `frame`, or the tip, at the 4x4 `pose`. With `position_only`, three numbers will do.

    The search starts at `seed`, or at the robot's default posture, and then at up to `restarts` random postures.
    The same arguments always give the same answer.
    """
    tolerances = (
        as_positive(position_tolerance, "position_tolerance"),
        math.inf if position_only else as_positive(orientation_tolerance, "orientation_tolerance"),
    )
    samples = _samples(len(robot.joints), restarts, random_seed)
    index = robot.forest.index(robot.tip if frame is None else frame)
    seed = robot.default_q if seed is None else seed
    if not (_is_ready(pose, (4, 4)) and _is_ready(seed, robot.limits.lower.shape)):
        pose, seed = _as_target(pose, position_only), robot.as_q(seed, "seed")

    def search(start: Array, first: int, last: int, tolerances: tuple[float, float] = tolerances) -> IkResult:
        chain = robot.tree, robot.anchors[index], robot.offsets[index : index + 1]
        q, distance, angle, attempts = search_pose(
            *chain, robot.limits.lower, robot.limits.upper, pose[None], start, samples, first, last, *tolerances
        )
        return IkResult(distance <= tolerances[0] and angle <= tolerances[1], q, distance, angle, attempts)

    result = search(seed, 0, len(samples))
    if result.attempts == UNCHECKED:
        pose, seed = as_pose(pose), robot.as_q(seed, "seed")
        result = search(seed, 0, len(samples))
    if not result.success:
        nearest = result if position_only else search(result.q, 0, len(samples) // 10, (tolerances[0], math.inf))
        result.reason = _why_not(robot, result, nearest)
    return result


def _why_not(robot: Robot, best: IkResult, nearest: IkResult) -> str:
    """`nearest` is the answer for the position alone."""
    if nearest.success:
        joints = len(robot.joints)
        cause = f"An arm of {joints} joints cannot take every orientation" if joints < 6 else "No posture was found"
        reason = (
            f"{cause}: the position is within reach, but not with this orientation. The best fit is "
            f"{best.position_error:.3g} m and {best.orientation_error:.3g} rad off. "
            "Change the orientation, or ask for the position only."
        )
    else:
        reason = f"The position is out of reach by {nearest.position_error:.3g} m."
    limits = robot.limits
    stuck = [limits.names[joint] for joint in np.flatnonzero((best.q <= limits.lower) | (best.q >= limits.upper))]
    return f"{reason} At a limit: {', '.join(stuck)}." if stuck else reason


def _is_ready(value: object, shape: tuple[int, ...]) -> bool:
    """Whether compiled code can take `value` as it is."""
    return type(value) is np.ndarray and value.shape == shape and value.dtype == np.float64 and value.flags.carray


def _as_target(pose: ArrayLike, position_only: bool) -> Array:
    if position_only and hasattr(pose, "__len__") and len(pose) == 3:  # type: ignore[arg-type]
        return make_pose(pose)
    return as_pose(pose)


@lru_cache(maxsize=16)
def _samples(joints: int, restarts: int, random_seed: int) -> Array:
    if not isinstance(restarts, (int, np.integer)) or not 0 <= restarts <= MOST_RESTARTS:
        raise InputError(f"restarts must be a whole number from 0 to {MOST_RESTARTS}, but got {restarts!r:.80}.")
    return np.random.default_rng(random_seed).random((restarts, joints))
