"""Shapes packed into one array, a row for each, for compiled code. A point cloud takes a row for each point."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from kinematics_ctl.arrays import Array
from kinematics_ctl.errors import InputError
from kinematics_ctl.geometry.shapes import Box, Capsule, Cylinder, Plane, PointCloud, Shape, Sphere

SPHERE, CAPSULE, BOX, CYLINDER, PLANE = range(5)

# Columns. BOUND is the radius of a ball about CENTER that holds the shape. EXTENT is half of a capsule's line, half
# of a box's edges, a cylinder's (radius, radius, half length), or a plane's normal. AXES is three vectors.
KIND, CENTER, BOUND, VELOCITY, RADIUS, EXTENT, AXES, WIDTH = 0, 1, 4, 5, 8, 9, 12, 21


def pack_shapes(shapes: Sequence[Shape]) -> Array:
    """The table of `shapes`, in their order."""
    table = np.zeros((sum(map(_row_count, shapes)), WIDTH))
    row = 0
    for shape in shapes:
        if isinstance(shape, PointCloud):
            block = table[row : row + len(shape.points)]
            block[:, CENTER:BOUND], block[:, VELOCITY:RADIUS] = shape.points, shape.velocity
            block[:, BOUND] = block[:, RADIUS] = shape.radius
        else:
            values = _row(shape)
            table[row, : len(values)] = values
        row += _row_count(shape)
    return table


def name_of_row(shapes: Iterable[Shape], row: int) -> str:
    """What to call the shape behind a row of its table: its name, or else its kind and its place in the list."""
    for index, shape in enumerate(shapes):
        row -= _row_count(shape)
        if row < 0:
            return shape.name or f"{type(shape).__name__.lower()} {index}"
    raise IndexError(row)


def _row_count(shape: Shape) -> int:
    return len(shape.points) if isinstance(shape, PointCloud) else 1


def _row(shape: Shape) -> list[float]:
    if isinstance(shape, Sphere):
        return [SPHERE, *shape.center.tolist(), shape.radius, *shape.velocity.tolist(), shape.radius]
    if isinstance(shape, Capsule):
        half = (shape.end - shape.start) / 2
        return [CAPSULE, *(shape.start + half), math.hypot(*half) + shape.radius, *shape.velocity, shape.radius, *half]
    if isinstance(shape, Box):
        half = shape.size / 2
        return [BOX, *shape.center, math.hypot(*half), *shape.velocity, 0.0, *half, *shape.rotation.T.flat]
    if isinstance(shape, Cylinder):
        extent = (shape.radius, shape.radius, shape.length / 2)
        return [CYLINDER, *shape.center, math.hypot(*extent[1:]), *shape.velocity, 0.0, *extent, *shape.rotation.T.flat]
    if isinstance(shape, Plane):
        return [PLANE, *shape.point, math.inf, *shape.velocity, 0.0, *shape.normal]
    raise InputError(f"{shape!r:.80} is not a shape. Give a Sphere, Capsule, Box, Cylinder, Plane or PointCloud.")
