"""Solid shapes. They describe obstacles, in the base link's frame, and the parts of a link, in that link's frame.

`velocity` is in m/s. `name` is what a status calls the shape.
"""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from kinematics_ctl.arrays import Array, as_array, as_positive, as_unit_vector
from kinematics_ctl.errors import InputError
from kinematics_ctl.geometry.rotations import as_rotation
from kinematics_ctl.geometry.transforms import transform_points

_AT_REST = (0.0, 0.0, 0.0)


def _store(shape: Any, velocity: ArrayLike, name: str, **fields: Any) -> None:
    fields.update(velocity=as_array(velocity, "velocity", (3,)), name=str(name))
    for value in fields.values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    vars(shape).update(fields)


def _orientation(rotation: ArrayLike | None) -> Array:
    return np.eye(3) if rotation is None else as_rotation(rotation)


@dataclass(frozen=True, eq=False, init=False)
class Sphere:
    """A ball, or a point if `radius` is 0."""

    center: Array
    radius: float
    velocity: Array
    name: str

    def __init__(self, center: ArrayLike, radius: float, velocity: ArrayLike = _AT_REST, name: str = "") -> None:
        radius = as_positive(radius, "radius", or_zero=True)
        _store(self, velocity, name, center=as_array(center, "center", (3,)), radius=radius)

    def transformed(self, pose: Array) -> "Sphere":
        return replace(self, center=transform_points(pose, self.center), velocity=pose[:3, :3] @ self.velocity)


@dataclass(frozen=True, eq=False, init=False)
class Capsule:
    """Every point within `radius` of the line from `start` to `end`."""

    start: Array
    end: Array
    radius: float
    velocity: Array
    name: str

    def __init__(
        self, start: ArrayLike, end: ArrayLike, radius: float, velocity: ArrayLike = _AT_REST, name: str = ""
    ) -> None:
        radius = as_positive(radius, "radius", or_zero=True)
        _store(
            self, velocity, name, start=as_array(start, "start", (3,)), end=as_array(end, "end", (3,)), radius=radius
        )

    def transformed(self, pose: Array) -> "Capsule":
        start, end = transform_points(pose, [self.start, self.end])
        return replace(self, start=start, end=end, velocity=pose[:3, :3] @ self.velocity)


@dataclass(frozen=True, eq=False, init=False)
class Box:
    """A box with the full edge lengths `size`, along the columns of the 3x3 `rotation`."""

    center: Array
    size: Array
    rotation: Array
    velocity: Array
    name: str

    def __init__(
        self,
        center: ArrayLike,
        size: ArrayLike,
        rotation: ArrayLike | None = None,
        velocity: ArrayLike = _AT_REST,
        name: str = "",
    ) -> None:
        center, size = as_array(center, "center", (3,)), as_array(size, "size", (3,))
        if (size < 0).any():
            raise InputError(f"size must be three edge lengths of 0 or more, but got {size}.")
        _store(self, velocity, name, center=center, size=size, rotation=_orientation(rotation))

    def transformed(self, pose: Array) -> "Box":
        center, turn = transform_points(pose, self.center), pose[:3, :3]
        return replace(self, center=center, rotation=turn @ self.rotation, velocity=turn @ self.velocity)


@dataclass(frozen=True, eq=False, init=False)
class Cylinder:
    """A cylinder of full `length`, along the z column of the 3x3 `rotation`."""

    center: Array
    radius: float
    length: float
    rotation: Array
    velocity: Array
    name: str

    def __init__(
        self,
        center: ArrayLike,
        radius: float,
        length: float,
        rotation: ArrayLike | None = None,
        velocity: ArrayLike = _AT_REST,
        name: str = "",
    ) -> None:
        center, rotation = as_array(center, "center", (3,)), _orientation(rotation)
        radius, length = as_positive(radius, "radius", or_zero=True), as_positive(length, "length", or_zero=True)
        _store(self, velocity, name, center=center, radius=radius, length=length, rotation=rotation)

    def transformed(self, pose: Array) -> "Cylinder":
        center, turn = transform_points(pose, self.center), pose[:3, :3]
        return replace(self, center=center, rotation=turn @ self.rotation, velocity=turn @ self.velocity)


@dataclass(frozen=True, eq=False, init=False)
class Plane:
    """A table or wall without end, through `point`. `normal` points to the free side; the other side is solid."""

    point: Array
    normal: Array
    velocity: Array
    name: str

    def __init__(self, point: ArrayLike, normal: ArrayLike, velocity: ArrayLike = _AT_REST, name: str = "") -> None:
        _store(self, velocity, name, point=as_array(point, "point", (3,)), normal=as_unit_vector(normal, "normal"))

    def transformed(self, pose: Array) -> "Plane":
        point, turn = transform_points(pose, self.point), pose[:3, :3]
        return replace(self, point=point, normal=turn @ self.normal, velocity=turn @ self.velocity)


@dataclass(frozen=True, eq=False, init=False)
class PointCloud:
    """Rows of points, each a ball of `radius`. `velocity` is one vector for all of them, or a row for each."""

    points: Array
    radius: float
    velocity: Array
    name: str

    def __init__(self, points: ArrayLike, radius: float = 0.0, velocity: ArrayLike = _AT_REST, name: str = "") -> None:
        empty = hasattr(points, "__len__") and len(points) == 0  # type: ignore[arg-type]
        points = np.empty((0, 3)) if empty else as_array(points, "points", (None, 3))
        velocity = as_array(velocity, "velocity", points.shape if np.ndim(velocity) == 2 else (3,))
        points.flags.writeable = velocity.flags.writeable = False
        radius = as_positive(radius, "radius", or_zero=True)
        vars(self).update(points=points, radius=radius, velocity=velocity, name=str(name))

    def transformed(self, pose: Array) -> "PointCloud":
        return replace(self, points=transform_points(pose, self.points), velocity=self.velocity @ pose[:3, :3].T)


Shape: TypeAlias = Sphere | Capsule | Box | Cylinder | Plane | PointCloud
