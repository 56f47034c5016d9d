"""The two arms of the course as Pinocchio and Coal see them: example-robot-data's files, with their exact meshes."""

import sys
from functools import cache
from pathlib import Path

import coal
import numpy as np
import pinocchio as pin

BALL_RADIUS = 0.06

_ARMS = {
    "panda": {
        "urdf": "panda_description/urdf/panda.urdf",
        "base": "panda_link0",
        "tip": "panda_hand_tcp",
        "elbow": "panda_link4",
        "ready": (0.0, -0.5, 0.0, -2.2, 0.0, 1.7, 0.785),
    },
    "ur5": {
        "urdf": "ur_description/urdf/ur5_robot.urdf",
        "base": "base_link",
        "tip": "tool0",
        "elbow": "forearm_link",
        "ready": (0.0, -1.3, 1.5, -1.77, -1.57, 0.0),
    },
}
ARM_NAMES = tuple(_ARMS)


class Arm:
    """Joints after the arm's own (Panda's fingers) stay at zero."""

    def __init__(self, name):
        shares = (Path(folder) / "cmeel.prefix" / "share" for folder in sys.path)
        self.share = next(share for share in shares if (share / "example-robot-data").is_dir())
        facts = _ARMS[name]
        self.name, self.base, self.tip, self.elbow = name, facts["base"], facts["tip"], facts["elbow"]
        self.urdf = self.share / "example-robot-data" / "robots" / facts["urdf"]
        self.ready = np.array(facts["ready"])
        self.size = len(self.ready)
        whole = pin.buildModelFromUrdf(str(self.urdf))
        meshes = pin.buildGeomFromUrdf(whole, str(self.urdf), pin.COLLISION, package_dirs=[str(self.share)])
        fingers = list(range(self.size + 1, whole.njoints))
        self.model, self.geometry = pin.buildReducedModel(whole, meshes, fingers, pin.neutral(whole))
        self.data, self.geometry_data = self.model.createData(), self.geometry.createData()

    def pose(self, q, frame=None):
        pin.framesForwardKinematics(self.model, self.data, q)
        return self.data.oMf[self.model.getFrameId(frame or self.tip)].homogeneous

    def clearance(self, q, centers, last_joint=None):
        """The least distance from balls to the meshes, or to those that no joint after `last_joint` moves."""
        pin.updateGeometryPlacements(self.model, self.data, self.geometry, self.geometry_data, q)
        least, ball, request = np.inf, coal.Sphere(BALL_RADIUS), coal.DistanceRequest()
        for part, placement in zip(self.geometry.geometryObjects, self.geometry_data.oMg, strict=True):
            if last_joint is None or part.parentJoint <= last_joint:
                at = coal.Transform3s(placement.rotation, placement.translation)
                for center in centers:
                    there = coal.Transform3s(np.eye(3), center)
                    least = min(least, coal.distance(part.geometry, at, ball, there, request, coal.DistanceResult()))
        return least


@cache
def load_arm(name):
    return Arm(name)
