"""Differentiable features of a robot or scene, from which `IkProblem` and `PathProblem` are built."""

from kinematics_ctl.model.collision_features import Collisions, Distance, SummedCollisions
from kinematics_ctl.model.feature import Feature
from kinematics_ctl.model.frame_features import (
    Gaze,
    JointLimits,
    JointState,
    Pose,
    Position,
    Quaternion,
    RotationMatrix,
    ScalarProduct,
    Vector,
)
from kinematics_ctl.model.postures import Postures
from kinematics_ctl.model.quantity import Quantity

__all__ = [
    "Collisions",
    "Distance",
    "Feature",
    "Gaze",
    "JointLimits",
    "JointState",
    "Pose",
    "Position",
    "Postures",
    "Quantity",
    "Quaternion",
    "RotationMatrix",
    "ScalarProduct",
    "SummedCollisions",
    "Vector",
]
