"""An arm: the chain of joints from a base to a tip, within a forest of frames."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from kinematics_ctl.arrays import Array, as_array
from kinematics_ctl.errors import DescriptionError, InputError, unknown_name
from kinematics_ctl.geometry.transforms import transform_points
from kinematics_ctl.model.body import Body
from kinematics_ctl.model.forest import Forest
from kinematics_ctl.model.joint import Joint
from kinematics_ctl.model.kinematics import (
    COORDINATE,
    FIXED,
    PARENT,
    Tree,
    forward,
    identity_poses,
    point_jacobian,
)
from kinematics_ctl.model.limits import chain_limits


class Robot:
    """Make one with `load_robot`. Poses are in the frame of `base`, and `q` follows `joint_names`.

    Compiled code works on `tree`, which holds the base and only those frames whose joint the chain moves. Frame `i` of
    `forest` rides on frame `anchors[i]` of `tree`, at `offsets[i]`. `revision` rises whenever these arrays change.
    """

    def __init__(self, forest: Forest, base: str, tip: str, name: str = "robot") -> None:
        self.name, self.base, self.tip, self.forest = name, base, tip, forest
        self.joints = _chain_joints(forest, base, tip)
        self.joint_names = [joint.name for joint in self.joints]
        self.frame_names = list(forest.frame_names)
        self.limits = chain_limits(forest, self.joints)
        self.revision = 0
        self._rest = forest.default_q
        self._coordinates = [forest.coordinates[name].start for name in self.joint_names]
        links = forest.tree.links
        self._moving = np.flatnonzero(np.isin(links[:, COORDINATE], self._coordinates))
        self.anchors = np.zeros(len(links), dtype=np.int64)
        self.anchors[self._moving] = np.arange(1, len(self._moving) + 1)
        for frame, parent in enumerate(links[:, PARENT]):
            if not self.anchors[frame] and parent >= 0:
                self.anchors[frame] = self.anchors[parent]
        if self.anchors[forest.index(base)]:
            raise DescriptionError(
                f"A joint of the chain also moves the base {base!r}. Choose a base above that joint."
            )
        self.offsets = identity_poses(len(links))
        self.tree = self._reduced_tree()
        self._place_resting_frames()

    def __repr__(self) -> str:
        return f"<Robot {self.name!r}: {len(self.joints)} joints from {self.base!r} to {self.tip!r}>"

    @property
    def default_q(self) -> Array:
        """A posture within the limits."""
        return np.clip(self._rest[self._coordinates], self.limits.lower, self.limits.upper)

    @cached_property
    def body(self) -> Body:
        """The capsules that enclose the links, and the pairs of them to keep apart."""
        return Body(self)

    @property
    def other_joints(self) -> dict[str, float]:
        """The positions of the independent hinges and prismatic joints that are not in the chain."""
        others = (joint.name for joint in self.forest.joints if joint.size == 1 and joint.name not in self.joint_names)
        return {name: float(self._rest[self.forest.coordinates[name].start]) for name in others}

    def set_other_joints(self, positions: Mapping[str, float]) -> None:
        """Tell where some of `other_joints` are: a gripper, a head, a second arm."""
        others, rest = self.other_joints, self._rest.copy()
        for name, position in positions.items():
            if name not in others:
                raise InputError(unknown_name("joint off the chain", name, others))
            rest[self.forest.coordinates[name]] = as_array(position, f"The position of {name}", ())
        if not np.array_equal(rest, self._rest):
            self._rest = rest
            self._place_resting_frames()

    def as_q(self, q: ArrayLike, name: str = "q") -> Array:
        """A checked copy of a caller's joint vector."""
        try:
            return as_array(q, name, (len(self.joints),))
        except InputError as error:
            raise InputError(f"{error} The joints are: {', '.join(self.joint_names)}.") from None

    def pose(self, q: ArrayLike, frame: str | None = None) -> Array:
        """The 4x4 pose of `frame`, or of the tip."""
        index = self.forest.index(self.tip if frame is None else frame)
        return self.tree_poses(q)[self.anchors[index]] @ self.offsets[index]

    def jacobian(self, q: ArrayLike, frame: str | None = None, point: ArrayLike = (0.0, 0.0, 0.0)) -> Array:
        """The 6 x n Jacobian, linear rows then angular, in base axes, of a point given in `frame` or in the tip."""
        index = self.forest.index(self.tip if frame is None else frame)
        anchor, poses, jacobian = int(self.anchors[index]), self.tree_poses(q), np.empty((6, len(self.joints)))
        x, y, z = transform_points(poses[anchor] @ self.offsets[index], as_array(point, "point", (3,))).tolist()
        point_jacobian(self.tree, self.as_q(q), poses, anchor, (x, y, z), jacobian)
        return jacobian

    def tree_poses(self, q: ArrayLike) -> Array:
        """The pose of every frame of `tree`."""
        poses = identity_poses(len(self.tree.links))
        forward(self.tree, self.as_q(q), poses)
        return poses

    def _reduced_tree(self) -> Tree:
        full = self.forest.tree
        links = [(-1, FIXED, -1)]
        for parent, kind, coordinate in full.links[self._moving].tolist():
            links.append((self.anchors[parent] if parent >= 0 else 0, kind, self._coordinates.index(coordinate)))
        joints = np.vstack([np.zeros(full.joints.shape[1]), full.joints[self._moving]])
        return Tree(np.array(links, dtype=np.int64), joints, identity_poses(len(links)))

    def _place_resting_frames(self) -> None:
        full, poses = self.forest.tree, self.forest.poses(self._rest)
        inverses = np.linalg.inv(poses[[self.forest.index(self.base), *self._moving]])
        self.offsets[:] = inverses[self.anchors] @ poses
        parents = full.links[self._moving, PARENT]
        mounts = np.where((parents >= 0)[:, None, None], self.offsets[parents], inverses[0])
        self.tree.origins[1:] = mounts @ full.origins[self._moving]
        self.revision += 1


def _chain_joints(forest: Forest, base: str, tip: str) -> tuple[Joint, ...]:
    to_base, to_tip = forest.lineage(base), forest.lineage(tip)
    between = [frame.joint.name for frame in to_base if frame.joint and frame not in to_tip]
    if between:
        raise DescriptionError(
            f"The tip {tip!r} is not below the base {base!r}: joint {between[0]!r} moves the base. "
            "Choose a base between the root and the tip."
        )
    leaders = (forest.drive(frame.joint).leader for frame in to_tip if frame.joint and frame not in to_base)
    joints = tuple(forest.all_joints[name] for name in dict.fromkeys(leaders))
    if not joints:
        raise DescriptionError(f"No joint moves between the base {base!r} and the tip {tip!r}. Choose others.")
    for joint in joints:
        if joint.size > 1:
            raise DescriptionError(
                f"Joint {joint.name!r} is a {joint.kind.name.lower()} joint, which no arm's motor drives. "
                "Choose a base below it, or load the file with load_scene."
            )
    return joints
