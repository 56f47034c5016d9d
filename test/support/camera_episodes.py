"""An arm holds its pose while a box, which it knows only from late and noisy depth images, passes through its elbow."""

from typing import NamedTuple

import numpy as np

from kinematics_ctl.control.controller import Controller
from kinematics_ctl.perception.pipeline import DepthPipeline
from support.mesh_camera import looking

TRIPOD = looking((1.7, 0.5, 1.2), (0.1, 0.0, 0.5))
ELBOWS = {"panda_link0": "panda_link4", "base_link": "forearm_link"}
DT, CYCLES_PER_IMAGE, LATENCY = 0.002, 17, 0.05


class Outcome(NamedTuple):
    clearance: float
    tool_error: float
    joint_travel: float


def passing_box(world, seed):
    """A function from time to a 12 cm cube that reaches the elbow after 2 s, from the left or the right."""
    random = np.random.default_rng(seed)
    heading, climb = random.choice([-0.5, 0.5]) * np.pi + random.uniform(-0.5, 0.5), random.uniform(-0.2, 0.2)
    velocity = random.uniform(0.25, 0.4) * np.array([np.cos(heading), np.sin(heading), climb]) / np.hypot(1, climb)
    elbow = world.frame_pose(world.home, ELBOWS[world.base])[:3, 3] + (0.0, 0.0, 0.04)
    return lambda time: (elbow + (time - 2.0) * velocity, (0.12, 0.12, 0.12))


def hold_pose(world, box_at, seconds, **settings):
    """Each image reaches the controller `LATENCY` late, and the arm follows one cycle late."""
    control, pipeline = Controller(world.robot, dt=DT), DepthPipeline(world.robot, **settings)
    q, qd, target = world.home.copy(), np.zeros_like(world.home), world.robot.pose(world.home)
    on_their_way, clearance, error, travel = {}, np.inf, 0.0, 0.0
    for cycle in range(round(seconds / DT)):
        boxes = [box_at(cycle * DT)] if box_at else []
        if cycle % CYCLES_PER_IMAGE == 0:
            clouds = pipeline.see_image(cycle * DT, q, world.render(q, boxes, TRIPOD), world.camera, TRIPOD)
            on_their_way[cycle + round(LATENCY / DT)] = [later(cloud) for cloud in clouds]
        if cycle in on_their_way:
            control.set_obstacles(on_their_way.pop(cycle))
        if cycle % 10 == 0:
            clearance = min([clearance, *(world.clearance(q, box) for box in boxes)])
        q = q + DT * qd
        command = control.step(q, qd, target)
        qd, error, travel = (
            command.velocity,
            max(error, command.position_error),
            max(travel, np.abs(q - world.home).max()),
        )
    return Outcome(clearance, error, travel)


def later(cloud):
    return type(cloud)(cloud.points + LATENCY * cloud.velocity, cloud.radius, cloud.velocity)
