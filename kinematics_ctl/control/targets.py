"""What a controller can be asked to follow, besides a plain 4x4 pose. All are in the base link's axes."""

from typing import NamedTuple

from numpy.typing import ArrayLike


class Twist(NamedTuple):
    """The velocity of the tip's origin in m/s, and the tip's angular velocity in rad/s."""

    linear: ArrayLike = (0.0, 0.0, 0.0)
    angular: ArrayLike = (0.0, 0.0, 0.0)


class MovingPose(NamedTuple):
    """A pose on a path, with the path's twist there (six numbers), so that the tip follows without lag."""

    pose: ArrayLike
    twist: ArrayLike


class JointReference(NamedTuple):
    """Where the joints should be now, and how fast they should move. Velocities alone jog the joints."""

    position: ArrayLike | None = None
    velocity: ArrayLike | None = None
