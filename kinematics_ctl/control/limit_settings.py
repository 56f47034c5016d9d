"""The joint limits that a user may set, for all that moves an arm."""

from dataclasses import dataclass

from kinematics_ctl.settings import PerJoint, Settings, setting


@dataclass(frozen=True)
class LimitSettings(Settings):
    """The arguments of `Limits.for_motion`."""

    max_velocity: PerJoint | None = setting(None, "Joint speed limit.", unit="rad/s", range=(1e-6, 1e6))
    max_acceleration: PerJoint = setting(10.0, "Joint acceleration limit.", unit="rad/s²", range=(1e-6, 1e6))
    max_jerk: PerJoint | None = setting(None, "Joint jerk limit.", unit="rad/s³", range=(1e-6, 1e9))
