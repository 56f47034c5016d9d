"""Seeded table and shelf scenes, and Coal's judgement of a motion through them on the arm's exact meshes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

import kinematics_ctl as kc
from support.exact_body import MESHED_ARMS, ExactBody, coal

HOMES = {"panda with hand": (0.0, -0.8, 0.0, -2.4, 0.0, 1.6, 0.8), "ur5": (0.0, -2.2, 1.9, -1.3, -1.57, 0.0)}
TIPS = {"panda with hand": "panda_hand_tcp", "ur5": "tool0"}
_DOWN, _FORWARD = kc.make_pose(rpy=(np.pi, 0, 0)), kc.make_pose(rpy=(0, np.pi / 2, 0))


@dataclass
class Task:
    obstacles: list
    start: np.ndarray
    goal: np.ndarray


class Workcell:
    def __init__(self, name):
        self.arm = MESHED_ARMS[name]()
        self.arm.tip = TIPS[name]
        self.robot, self.home = self.arm.load(), np.array(HOMES[name])
        self.tool_length = 0.1 if name == "ur5" else 0.0  # UR5 has no hand, so its flange stops where a hand would.
        self.exact = ExactBody(self.arm, self.robot)

    def task(self, kind, seed):
        """Two clear postures with a blocked straight move between them. Scenes that have none are drawn again."""
        random = np.random.default_rng(seed)
        for _ in range(1000):
            obstacles, poses = {"table": _table, "shelf": _shelf}[kind](random, self.tool_length)
            start = kc.solve_ik(self.robot, poses[0], self.home, obstacles=obstacles, margin=0.03, restarts=30)
            goal = start and kc.solve_ik(self.robot, poses[1], start.q, obstacles=obstacles, margin=0.03, restarts=30)
            if goal and self.clearance(np.linspace(start.q, goal.q, 30), obstacles, exact=False) <= 0:
                return Task(obstacles, start.q, goal.q)
        raise AssertionError(f"This arm has no {kind} task.")

    def clearance(self, postures, obstacles, exact=True):
        """The least distance from a moving link to a box, or 0 if anything touches. Unless `exact`, only 0 or 1."""
        body, least = self.exact, 1.0
        parts = body.geometry.geometryObjects
        joints = [set(body.model.supports[part.parentJoint]) for part in parts]
        boxes = [(coal.Box(*box.size), coal.Transform3s(box.rotation, box.center)) for box in obstacles]
        pairs = [
            (i, j)
            for i in body.solids
            for j in body.solids[:i]
            if len(joints[i] ^ joints[j]) > 1 and {body.links[i], body.links[j]} not in self.robot.disabled_pairs
        ]
        moving = [index for index in body.solids if parts[index].parentJoint]
        for index in moving:
            parts[index].geometry.computeLocalAABB()
        radii = np.array([parts[index].geometry.aabb_radius for index in moving])
        centers, turns, halves = map(
            np.array, zip(*((b.center, b.rotation, b.size / 2) for b in obstacles), strict=True)
        )
        for q in postures:
            body._move(q)
            solids = {index: body._solid(index) for index in body.solids}
            # Only a link whose bounding ball is near enough can be the nearest.
            balls = np.array([solids[i][1].transform(solids[i][0].aabb_center) for i in moving])
            local = np.abs(np.einsum("bij,lbi->lbj", turns, balls[:, None] - centers)) - halves
            near = np.linalg.norm(np.maximum(local, 0.0), axis=2) - radii[:, None] <= (least if exact else 0.0)
            against = [(solids[moving[link]], boxes[box]) for link, box in np.argwhere(near)]
            if any(_touch(a, b, 0.0) for a, b in [*against, *((solids[i], solids[j]) for i, j in pairs)]):
                return 0.0
            for a, b in against if exact else ():
                if _touch(a, b, least):
                    least = min(least, coal.distance(*a, *b, coal.DistanceRequest(), coal.DistanceResult()))
        return least


def densely(postures, spacing=0.01):
    """The straight moves between postures, in steps that move no joint by more than `spacing`."""
    moves = pairwise(postures)
    return np.vstack(
        [np.linspace(a, b, 2 + int(np.abs(b - a).max() / spacing))[:-1] for a, b in moves] + [postures[-1]]
    )


def _touch(first, second, margin):
    request = coal.CollisionRequest()
    request.security_margin = margin
    return coal.collide(*first, *second, request, coal.CollisionResult())


def _table(random, tool_length):
    """From beside the table's surface on one side to the other, through five upright boxes."""
    boxes = [kc.Box((0.3, 0, -0.06), (1.6, 2.0, 0.1), name="table")]
    for _ in range(5):
        size, (reach, bearing) = (
            random.uniform((0.05, 0.05, 0.15), (0.2, 0.2, 0.6)),
            random.uniform((0.4, -1), (0.75, 1)),
        )
        center = (reach * np.cos(bearing), reach * np.sin(bearing), size[2] / 2 - 0.01)
        boxes.append(kc.Box(center, size, kc.make_pose(rpy=(0, 0, random.uniform(0, 3)))[:3, :3]))
    places = random.uniform((0.25, 0.2, 0.06), (0.6, 0.55, 0.15), (2, 3)) * [(1, 1, 1), (1, -1, 1)] + (
        0,
        0,
        tool_length,
    )
    return boxes, [kc.make_pose(place, rpy=(0, 0, random.uniform(-1, 1))) @ _DOWN for place in places]


def _shelf(random, tool_length):
    """From 10 to 20 cm inside one of six compartments to as deep inside another. The boards are 2 cm thick."""
    front, width, height = random.uniform((0.5, 0.36, 0.28), (0.6, 0.45, 0.34))
    middle = front + 0.175
    boxes = [kc.Box((0.3, 0, -0.06), (1.6, 2.0, 0.1), name="floor")]
    boxes += [kc.Box((middle, 0, 0.05 + level * height), (0.35, 2 * width, 0.02)) for level in range(4)]
    boxes += [kc.Box((middle, side * width, 0.05 + 1.5 * height), (0.35, 0.02, 3 * height)) for side in (-1, 0, 1)]
    boxes.append(kc.Box((front + 0.35, 0, 0.05 + 1.5 * height), (0.02, 2 * width, 3 * height)))
    places = [
        (front + random.uniform(0.1, 0.2) - tool_length, (cell % 2 - 0.5) * width, 0.05 + (cell // 2 + 0.5) * height)
        for cell in random.choice(6, 2, replace=False)
    ]
    return boxes, [kc.make_pose(place) @ _FORWARD for place in places]
