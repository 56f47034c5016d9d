"""Compiled arithmetic on stacks of 4x4 poses."""

import math

from kinematics_ctl.arrays import Array
from kinematics_ctl.compiled import inner_kernel
from kinematics_ctl.geometry.rotations import ROTATION_TOLERANCE
from kinematics_ctl.geometry.vectors import Vector, add, along, cross, dot, norm, pose_column, scale


@inner_kernel
def compose(poses: Array, index: int, locals_: Array, local: int, out: Array, slot: int) -> None:
    """`out[slot] = poses[index] @ locals_[local]`, leaving the last row as it is."""
    for row in range(3):
        x, y, z, origin = poses[index, row, 0], poses[index, row, 1], poses[index, row, 2], poses[index, row, 3]
        for column in range(4):
            out[slot, row, column] = (
                x * locals_[local, 0, column] + y * locals_[local, 1, column] + z * locals_[local, 2, column]
            )
        out[slot, row, 3] += origin


@inner_kernel
def copy_pose(source: Array, out: Array) -> None:
    """Copy the first pose of one stack to the first of another."""
    for row in range(3):
        for column in range(4):
            out[0, row, column] = source[0, row, column]


@inner_kernel
def turn(poses: Array, index: int, w: float, xyz: Vector) -> None:
    """Turn a pose about its own axes by the unit quaternion `(w, xyz)`."""
    for row in range(3):
        old = (poses[index, row, 0], poses[index, row, 1], poses[index, row, 2])
        twice = scale(cross(old, xyz), 2.0)
        poses[index, row, 0], poses[index, row, 1], poses[index, row, 2] = add(along(old, twice, w), cross(twice, xyz))


@inner_kernel
def rotation_between(poses: Array, index: int, targets: Array, target: int) -> Vector:
    """The rotation vector, in the parent's axes, that turns `poses[index]` into `targets[target]`."""
    sine, cosine = (0.0, 0.0, 0.0), -0.5
    for axis in range(3):
        old, new = pose_column(poses, index, axis), pose_column(targets, target, axis)
        sine, cosine = along(sine, cross(old, new), 0.5), cosine + 0.5 * dot(old, new)
    size = norm(sine)
    angle = math.atan2(size, cosine)
    if cosine > -0.9:
        return scale(sine, angle / size) if size > 0.0 else sine
    # Near half a turn the sine says little, so take the axis from how the three axes are mirrored in it.
    best = (0.0, 0.0, 0.0)
    for axis in range(3):
        old = pose_column(poses, index, axis)
        candidate = along(along(pose_column(targets, target, axis), cross(sine, old), -1.0), old, -cosine)
        if norm(candidate) > norm(best):
            best = candidate
    return scale(best, math.copysign(angle / norm(best), dot(best, sine)))


@inner_kernel
def is_rigid(poses: Array, index: int) -> bool:
    """Whether `as_pose` would accept the pose's last row and rotation."""
    x, y, z = pose_column(poses, index, 0), pose_column(poses, index, 1), pose_column(poses, index, 2)
    sound = dot(cross(x, y), z) > 0.0
    for flaw in (dot(x, x) - 1.0, dot(y, y) - 1.0, dot(z, z) - 1.0, dot(x, y), dot(y, z), dot(z, x)):
        sound = sound and abs(flaw) <= ROTATION_TOLERANCE
    for column in range(4):
        sound = sound and abs(poses[index, 3, column] - (1.0 if column == 3 else 0.0)) <= 1e-9
    return sound
