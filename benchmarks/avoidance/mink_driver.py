"""mink, with its collision avoidance limit."""

import coal
import mink
import mujoco
import numpy as np
import pinocchio as pin

from benchmarks.avoidance.episodes import DT
from benchmarks.avoidance.peer_geometry import hulls_and_balls
from benchmarks.avoidance.qp_driver import DAMPING, QpDriver


class MinkDriver(QpDriver):
    """No distance below `reach` may shrink faster than `rate` times its excess over `margin`.

    Within its minimum distance, mink only forbids approach, and a moving ball hits the arm. So the margin is given as
    a negative relaxation, which makes the arm retreat. mink bounds a step, not a speed, by gain × distance / dt.
    """

    def __init__(self, episode, geometry=None, margin=0.06, rate=8.0, reach=0.2):
        super().__init__(episode)
        geometry = geometry or hulls_and_balls(self.arm, self.centers)
        model = _mujoco_model(self.arm, geometry, len(self.centers))
        names = [part.name for part in geometry.geometryObjects]
        pairs = [([names[pair.first]], [names[pair.second]]) for pair in geometry.collisionPairs]
        self.configuration, self.margin = mink.Configuration(model), margin
        self.task = mink.FrameTask("tip", "site", position_cost=1.0, orientation_cost=0.3)
        self.limit = mink.CollisionAvoidanceLimit(model, pairs, rate * DT**2, 0.0, reach, -rate * margin * DT)

    def problem(self, q, gain):
        self.configuration.data.mocap_pos[:] = self.centers
        self.configuration.update(q)
        self.task.set_target(mink.SE3.from_matrix(self.target))
        self.task.gain = gain * DT
        return mink.build_ik(self.configuration, [self.task], DT, DAMPING, [self, self.limit])

    def compute_qp_inequalities(self, configuration, dt):
        return mink.Constraint(*super().compute_qp_inequalities(configuration, dt))

    def room(self):
        model, data = self.configuration.model, self.configuration.data
        gaps = (mujoco.mj_geomDistance(model, data, *pair, 1.0, None) for pair in self.limit.geom_id_pairs)
        return min(gaps) - self.margin


def _mujoco_model(arm, geometry, ball_count):
    """The same joints and shapes as Pinocchio's. Each ball is a mocap body."""
    spec, model = mujoco.MjSpec(), arm.model
    spec.compiler.degree, bodies = False, [spec.worldbody]
    for joint in range(1, model.njoints):
        body = bodies[model.parents[joint]].add_body(**_placed(model.jointPlacements[joint]))
        axis = pin.computeJointJacobian(model, model.createData(), arm.ready, joint)[3:, joint - 1]
        body.add_joint(axis=axis, range=[model.lowerPositionLimit[joint - 1], model.upperPositionLimit[joint - 1]])
        bodies.append(body)
    tip = model.frames[model.getFrameId(arm.tip)]
    bodies[tip.parentJoint].add_site(name="tip", **_placed(tip.placement))
    parts = list(geometry.geometryObjects)
    for part in parts[:-ball_count]:
        bodies[part.parentJoint].add_geom(name=part.name, **_placed(part.placement), **_shape(spec, part))
    for ball in parts[-ball_count:]:
        spec.worldbody.add_body(mocap=True).add_geom(name=ball.name, size=[ball.geometry.radius, 0.0, 0.0])
    return spec.compile()


def _shape(spec, part):
    shape = part.geometry
    if isinstance(shape, coal.Capsule):
        return {"type": mujoco.mjtGeom.mjGEOM_CAPSULE, "size": [shape.radius, shape.halfLength, 0.0]}
    spec.add_mesh(name=part.name, uservert=np.ravel(shape.points()))
    return {"type": mujoco.mjtGeom.mjGEOM_MESH, "meshname": part.name}


def _placed(placement):
    return {"pos": placement.translation, "quat": np.roll(pin.Quaternion(placement.rotation).coeffs(), 1)}
