"""Arithmetic on 3-vectors held as tuples, which compiled code keeps in registers."""

import math
from typing import TypeAlias

from kinematics_ctl.arrays import Array
from kinematics_ctl.compiled import inner_kernel

Vector: TypeAlias = tuple[float, float, float]


@inner_kernel
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inner_kernel
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner_kernel
def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inner_kernel
def along(start: Vector, direction: Vector, amount: float) -> Vector:
    return start[0] + amount * direction[0], start[1] + amount * direction[1], start[2] + amount * direction[2]


@inner_kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner_kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner_kernel
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inner_kernel
def perpendicular(a: Vector) -> Vector:
    """Some unit vector at right angles to `a`, which may be zero."""
    other = (-a[2], 0.0, a[0]) if abs(a[0]) > abs(a[1]) else (0.0, -a[2], a[1])
    length = norm(other)
    return scale(other, 1.0 / length) if length > 0.0 else (0.0, 0.0, 1.0)


@inner_kernel
def read(table: Array, row: int, column: int) -> Vector:
    return table[row, column], table[row, column + 1], table[row, column + 2]


@inner_kernel
def write(table: Array, row: int, column: int, a: Vector) -> None:
    table[row, column], table[row, column + 1], table[row, column + 2] = a


@inner_kernel
def pose_column(poses: Array, index: int, column: int) -> Vector:
    """An axis (0 to 2) or the origin (3) of one of a stack of poses."""
    return poses[index, 0, column], poses[index, 1, column], poses[index, 2, column]


@inner_kernel
def rotate(poses: Array, index: int, a: Vector) -> Vector:
    return (
        poses[index, 0, 0] * a[0] + poses[index, 0, 1] * a[1] + poses[index, 0, 2] * a[2],
        poses[index, 1, 0] * a[0] + poses[index, 1, 1] * a[1] + poses[index, 1, 2] * a[2],
        poses[index, 2, 0] * a[0] + poses[index, 2, 1] * a[1] + poses[index, 2, 2] * a[2],
    )


@inner_kernel
def place(poses: Array, index: int, point: Vector) -> Vector:
    return add(rotate(poses, index, point), pose_column(poses, index, 3))
