"""RoboPlan's OInK in the step benchmark."""

from itertools import combinations

import numpy as np
from roboplan import core, optimal_ik


class OinkStepper:
    def __init__(self, scene, pairs=4):
        self.world = world = _world(scene)
        self.oink, self.dt, self.change = optimal_ik.Oink(world), scene.dt, np.zeros(len(scene.start))
        goal = core.CartesianConfiguration(scene.base, scene.tip, np.asfortranarray(scene.targets[0]))
        options = optimal_ik.FrameTaskOptions(orientation_cost=0.3, task_gain=scene.gain * scene.dt)
        self.tasks = [optimal_ik.FrameTask(self.oink, world, goal, options)]
        self.limits = [
            optimal_ik.AccelerationLimit(self.oink, scene.dt, np.full(len(scene.start), scene.max_acceleration)),
            optimal_ik.VelocityLimit(self.oink, scene.dt, scene.max_velocity),
        ]
        options = optimal_ik.SelfCollisionBarrierOptions(pairs, scene.rate, 0.0, scene.margin, d_max=scene.reach)
        self.barriers = [optimal_ik.SelfCollisionBarrier(self.oink, world, scene.dt, options)]

    def step(self, q, qd, target):
        self.tasks[0].setTargetFrameTransform(target)
        self.limits[0].setLastVelocity(qd)
        self.oink.solveIk(q, self.tasks, self.limits, self.barriers, self.change, 1e-4)
        return self.change / self.dt


def _world(scene):
    world = core.Scene("panda", core.loadUrdfSceneDescription(scene.urdf))
    balls = [f"ball{number}" for number in range(len(scene.centers))]
    for name, center in zip(balls, scene.centers, strict=True):
        pose = np.eye(4, order="F")
        pose[:3, 3] = center
        world.addSphereGeometry(name, "universe", core.Sphere(scene.radius), pose, np.ones(4))
    world.setCollisions(list(combinations(scene.links + balls, 2)), False)
    moving = [link for link in scene.links if link != scene.base]
    world.setCollisions(scene.link_pairs + [(link, ball) for link in moving for ball in balls], True)
    world.setJointPositions(scene.start)
    return world
