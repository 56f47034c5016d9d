"""What one control step answers."""

from enum import Enum
from typing import NamedTuple

from kinematics_ctl.arrays import Array


class State(str, Enum):
    """What the arm is doing. Each member equals its text."""

    IDLE = "idle"
    TRACKING = "tracking"
    ARRIVED = "arrived"
    AVOIDING = "avoiding"
    BLOCKED = "blocked"
    NEAR_SINGULARITY = "near_singularity"
    AT_LIMIT = "at_limit"
    OUT_OF_REACH = "out_of_reach"
    STOPPED = "stopped"

    def __str__(self) -> str:
        return self.value


class Status(NamedTuple):
    """A state and what is behind it. `obstacle` is another link where the arm is close to itself."""

    state: State
    reason: str = ""
    joint: str | None = None
    link: str | None = None
    obstacle: str | None = None

    def __str__(self) -> str:
        return f"{self.state}: {self.reason}" if self.reason else str(self.state)


class Command(NamedTuple):
    """The joint velocities to send, and why.

    `clearance` is the least distance in m between the arm and any obstacle: negative in contact, infinite if there is
    none. The errors, in m and rad, are what is left of the task.
    """

    velocity: Array
    status: Status
    clearance: float
    position_error: float
    rotation_error: float


class NearestPair(NamedTuple):
    """Where the arm is closest to an obstacle. The points are in the base link's frame."""

    link: str
    obstacle: str
    distance: float
    link_point: Array
    obstacle_point: Array
