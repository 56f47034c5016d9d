"""Where points lie with respect to the arm's capsules: on it, near it, or behind it.

A capsule is a row of start, end and radius.
"""

import numpy as np
from numpy.typing import NDArray

from kinematics_ctl.arrays import Array
from kinematics_ctl.perception.voxels import search_tree

_EXACT_RANGE = 0.15
_TINY = 1e-18


def distances_to_arm(points: Array, capsules: Array, padding: float) -> Array:
    """Signed distances. Well beyond `padding`, that to a box round the arm stands in, which is never larger."""
    ends, radii = capsules[:, :6].reshape(-1, 3), np.repeat(capsules[:, 6], 2)[:, None]
    outside = np.maximum((ends - radii).min(axis=0) - points, points - (ends + radii).max(axis=0))
    distances = np.linalg.norm(np.maximum(outside, 0.0), axis=1)
    near = distances < padding + _EXACT_RANGE
    distances[near] = (_distances_to_axes(points[near], capsules) - capsules[:, 6]).min(axis=1)
    return distances


def is_foreign(points: Array, distances: Array, padding: float, voxel_size: float) -> NDArray[np.bool_]:
    """Which points are not the arm's own.

    In the outer half of the padding, those are the points that adjoin one beyond it. So the arm's image may be off by
    the whole padding, and yet an obstacle stays in sight until it is half as near.
    """
    foreign = distances > padding
    doubtful = np.flatnonzero(~foreign & (distances > padding / 2.0))
    beyond = points[foreign & (distances < padding + 2.0 * voxel_size)]
    if len(doubtful) and len(beyond):
        foreign[doubtful] = search_tree(beyond).query(points[doubtful])[0] < 1.5 * voxel_size
    return foreign


def tells_viewpoint(camera_pose: Array) -> bool:
    """A cloud that comes in the base frame does not tell where its camera is."""
    return bool(camera_pose[:3, 3].any())


def in_shadow(points: Array, camera_pose: Array, capsules: Array, padding: float) -> NDArray[np.bool_]:
    """Whether the line of sight to each point meets a padded capsule. A capsule round the camera is shrunk off it."""
    if not tells_viewpoint(camera_pose):
        return np.zeros(len(points), dtype=bool)
    viewpoint = camera_pose[:3, 3]
    radii = np.minimum(capsules[:, 6] + padding, 0.7 * _distances_to_axes(viewpoint[None], capsules)[0])
    sights, axes, offsets = points - viewpoint, capsules[:, 3:6] - capsules[:, :3], viewpoint - capsules[:, :3]
    sight_sight, axis_axis = (sights**2).sum(axis=1)[:, None] + _TINY, (axes**2).sum(axis=1) + _TINY
    sight_axis, sight_offset, axis_offset = sights @ axes.T, sights @ offsets.T, (axes * offsets).sum(axis=1)
    area = np.maximum(sight_sight * axis_axis - sight_axis**2, _TINY)
    on_sight = np.clip((sight_axis * axis_offset - sight_offset * axis_axis) / area, 0.0, 1.0)
    on_axis = np.clip((sight_axis * on_sight + axis_offset) / axis_axis, 0.0, 1.0)
    on_sight = np.clip((sight_axis * on_axis - sight_offset) / sight_sight, 0.0, 1.0)
    squares = (
        (offsets**2).sum(axis=1)
        + on_sight * (on_sight * sight_sight + 2.0 * (sight_offset - on_axis * sight_axis))
        + on_axis * (on_axis * axis_axis - 2.0 * axis_offset)
    )
    return np.asarray((squares < radii**2).any(axis=1))


def _distances_to_axes(points: Array, capsules: Array) -> Array:
    starts, axes = capsules[:, :3], capsules[:, 3:6] - capsules[:, :3]
    lengths = (axes**2).sum(axis=1) + _TINY
    along = points @ axes.T - (starts * axes).sum(axis=1)
    fractions = np.clip(along / lengths, 0.0, 1.0)
    squares = (points**2).sum(axis=1)[:, None] - 2.0 * points @ starts.T + (starts**2).sum(axis=1)
    return np.sqrt(np.maximum(squares + fractions * (fractions * lengths - 2.0 * along), 0.0))
