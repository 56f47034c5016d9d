"""The settings of `MoveTo`."""

from dataclasses import dataclass

from kinematics_ctl.settings import PerJoint, Settings, setting
from kinematics_ctl.splines.timing import PROFILES


@dataclass(frozen=True)
class MoveToSettings(Settings):
    """Where the robot's description has a limit too, the tighter one holds. Prismatic joints read m for rad."""

    max_velocity: PerJoint | None = setting(None, "Joint speed limit.", unit="rad/s", range=(1e-6, 1e6))
    max_acceleration: PerJoint = setting(10.0, "Joint acceleration limit.", unit="rad/s²", range=(1e-6, 1e6))
    max_jerk: PerJoint | None = setting(None, "Joint jerk limit.", unit="rad/s³", range=(1e-6, 1e9))
    profile: str = setting(
        "smooth",
        "`smooth` trades time against effort; `fastest` takes the least time within the limits.",
        choices=PROFILES,
        live=True,
    )
    nominal_acceleration: float = setting(
        2.0,
        "The deceleration, over all joints, with which a smooth move arrives. Higher is quicker.",
        unit="rad/s²",
        range=(1e-6, 1e6),
        live=True,
    )
