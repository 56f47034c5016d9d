"""The robot's body: capsules that enclose its links, and the pairs of them to keep apart."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from kinematics_ctl.arrays import Array, Indices
from kinematics_ctl.errors import DescriptionError
from kinematics_ctl.geometry.distances import segment_to_segment
from kinematics_ctl.geometry.shapes import Box, Capsule, Cylinder, Sphere
from kinematics_ctl.model.frame import Mesh

if TYPE_CHECKING:
    from kinematics_ctl.model.robot import Robot


class Body:
    """A capsule is a row of start, end and radius. `links` names the link of each."""

    def __init__(self, robot: "Robot") -> None:
        self._robot = robot
        self.links: list[str] = []
        self.missing: dict[str, str] = {}
        rows: list[Array] = []
        for frame in robot.forest.frames:
            try:
                own = [_enclose(shape) for shape in frame.shapes]
            except DescriptionError as error:
                self.missing[frame.name], own = str(error), []
            ends = [
                (*np.round(end, 4), row[6]) for row in own if any(row[:3] != row[3:6]) for end in (row[:3], row[3:6])
            ]
            own = [row for row in own if any(row[:3] != row[3:6]) or (*np.round(row[:3], 4), row[6]) not in ends]
            rows += own
            self.links += [frame.name] * len(own)
        self._local = np.reshape(rows, (-1, 7))
        self._frames = np.array([robot.forest.index(link) for link in self.links], dtype=np.int64)
        anchors, placed = robot.anchors[self._frames], self.placed(robot.default_q).tolist()
        pairs = [
            (i, j)
            for j, b in enumerate(placed)
            for i, a in enumerate(placed[:j])
            if abs(anchors[i] - anchors[j]) > 1
            and segment_to_segment(tuple(a[:3]), tuple(a[3:6]), tuple(b[:3]), tuple(b[3:6]))[0] > a[6] + b[6] + 0.01
        ]
        self.pairs = np.array(pairs, dtype=np.int64).reshape(-1, 2)

    def anchored(self) -> tuple[Indices, Array]:
        """The frame of `robot.tree` that carries each capsule, and the capsules in those frames."""
        return self._robot.anchors[self._frames], _moved(self._robot.offsets[self._frames], self._local)

    def placed(self, q: ArrayLike) -> Array:
        """The capsules in the base frame."""
        anchors, capsules = self.anchored()
        return _moved(self._robot.tree_poses(q)[anchors], capsules)

    def require_complete(self) -> None:
        """Raise an error if a link has no capsules because its meshes cannot be read."""
        if self.missing:
            raise DescriptionError(f"{' '.join(self.missing.values())} Add their package's folder to package_paths.")


def _moved(poses: Array, capsules: Array) -> Array:
    ends = capsules[:, :6].reshape(-1, 2, 3) @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3]
    return np.column_stack([ends.reshape(-1, 6), capsules[:, 6]])


def _enclose(shape: Sphere | Capsule | Box | Cylinder | Mesh) -> Array:
    if isinstance(shape, Sphere):
        return np.array([*shape.center, *shape.center, shape.radius])
    if isinstance(shape, Capsule):
        return np.array([*shape.start, *shape.end, shape.radius])
    if isinstance(shape, Cylinder):
        half = shape.rotation[:, 2] * shape.length / 2
        return np.array([*(shape.center - half), *(shape.center + half), shape.radius])
    if isinstance(shape, Box):
        points = (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * shape.size @ shape.rotation.T + shape.center
    else:
        points = shape.load()[0]
    center = points.mean(axis=0)
    axis = np.linalg.eigh(np.cov(points.T))[1][:, -1]
    along = (points - center) @ axis
    across = np.linalg.norm(points - center - np.outer(along, axis), axis=1)
    caps = np.sqrt(across.max() ** 2 - across**2)
    return np.array([*(center + (along + caps).min() * axis), *(center + (along - caps).max() * axis), across.max()])
