"""The world behind the live view: an arm that follows a target among obstacles which a hand moves about."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from kinematics_ctl.arrays import Array
from kinematics_ctl.control.controller import Controller
from kinematics_ctl.geometry.shapes import Shape, Sphere
from kinematics_ctl.geometry.transforms import make_pose
from kinematics_ctl.model.robot import Robot
from kinematics_ctl.sim.fake_arm import FakeArm

_DT = 0.004
_CHASE_TIME = 0.1
_NEAREST_BALL = 6  # Radii from the elbow.
_SIDES = np.array([[0.0, -1.0, 0.0], [0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [1.0, 0.0, 0.0]])


@dataclass(eq=False)
class Toy:
    """An obstacle that is `offset` from where it began, and heads for the offset `wanted`."""

    shape: Shape
    offset: Array
    wanted: Array
    is_ball: bool = False


class Playground:
    """Set `target` and each toy's `wanted`, then `advance`.

    A mouse jumps, and no arm can dodge that. So toys follow it at no more than `toy_speed`, in m/s.
    """

    def __init__(self, robot: Robot, q: Array, obstacles: Sequence[Shape], **settings: Any) -> None:
        self.robot, self._start = robot, q
        self.control, self.arm = Controller(robot, dt=_DT, home=q, **settings), FakeArm(robot, q)
        self.size = max(float(np.linalg.norm(robot.tree_poses(q)[:, :3, 3] - robot.pose(q)[:3, 3], axis=1).max()), 0.1)
        self.toy_speed = 0.4
        self.toys = [Toy(shape, np.zeros(3), np.zeros(3)) for shape in obstacles]
        self.reset()

    @property
    def elbow(self) -> Array:
        """The place of the joint that is farthest from both the base and the tool."""
        places, tool = self.robot.tree_poses(self.arm.position)[:, :3, 3], self.robot.pose(self.arm.position)[:3, 3]
        return max(places[1:], key=lambda place: min(math.dist(place, places[1]), math.dist(place, tool)))

    def reset(self) -> None:
        self.arm.place(self._start)
        self.control.reset()
        self.target = self.robot.pose(self._start)
        for toy in self.toys:
            toy.offset, toy.wanted = np.zeros(3), np.zeros(3)
        self.advance(_DT)

    def add_ball(self) -> Toy:
        """A ball beside the elbow, clear of the arm both now and after a reset, and of the other balls."""
        radius, elbow = 0.09 * self.size, self.elbow
        taken = [self.robot.body.placed(q) for q in (self.arm.position, self._start)]
        spheres = [toy.shape.center + toy.offset for toy in self.toys if isinstance(toy.shape, Sphere)]
        capsules = np.vstack([*taken, *([*place, *place, radius] for place in spheres)])
        points = np.linspace(capsules[:, :3], capsules[:, 3:6], 8)

        def is_clear(place: Array) -> bool:
            return bool((np.linalg.norm(points - place, axis=2) - capsules[:, 6] >= 3.5 * radius).all())

        places = (elbow + steps * radius * side for steps in count(_NEAREST_BALL) for side in _SIDES)
        center = next(filter(is_clear, places))
        ball = Sphere(center, radius, name=f"ball {len(spheres) + 1}")
        self.toys.append(Toy(ball, np.zeros(3), np.zeros(3), is_ball=True))
        return self.toys[-1]

    def advance(self, duration: float) -> None:
        cycles, shapes = max(round(duration / _DT), 1), []
        for toy in self.toys:
            velocity = (toy.wanted - toy.offset) / max(_CHASE_TIME, cycles * _DT)
            velocity *= self.toy_speed / max(math.hypot(*velocity), self.toy_speed)
            shapes.append(replace(toy.shape.transformed(make_pose(toy.offset)), velocity=velocity))
            toy.offset = toy.offset + velocity * cycles * _DT
        self.control.set_obstacles(shapes)
        for _ in range(cycles):
            self.command = self.control.step(self.arm.position, self.arm.velocity, self.target)
            self.arm.command_velocity(self.command.velocity)
            self.arm.advance(_DT)
