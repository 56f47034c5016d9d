"""Pink and mink in the step benchmark: the course's drivers, on capsules and with self-collision."""

from types import SimpleNamespace

import pinocchio as pin

from benchmarks.avoidance.arms import load_arm
from benchmarks.avoidance.mink_driver import MinkDriver
from benchmarks.avoidance.peer_geometry import add_balls
from benchmarks.avoidance.pink_driver import PinkDriver


class _Stepper:
    def __init__(self, scene, driver, **settings):
        geometry = pin.buildGeomFromUrdf(pin.buildModelFromUrdf(str(scene.urdf)), str(scene.urdf), pin.COLLISION)
        links = [part.name.rpartition("_")[0] for part in geometry.geometryObjects]
        for second in range(len(links)):
            for first in range(second):
                if {links[first], links[second]} in map(set, scene.link_pairs):
                    geometry.addCollisionPair(pin.CollisionPair(first, second))
        episode = SimpleNamespace(arm=load_arm("panda"), target=scene.targets[0], **vars(scene))
        self.driver = driver(episode, add_balls(geometry, scene.centers), scene.margin, scene.rate, **settings)
        self.gain = scene.gain

    def step(self, q, qd, target):
        self.driver.last, self.driver.target = qd, target
        return self.driver.solve(q, self.gain)


class PinkStepper(_Stepper):
    def __init__(self, scene):
        super().__init__(scene, PinkDriver)


class MinkStepper(_Stepper):
    def __init__(self, scene):
        super().__init__(scene, MinkDriver, reach=scene.reach)
