"""PlaCo in the step benchmark. It knows no obstacles, so the spheres are links of the robot, fixed to its base."""

import json
from xml.etree import ElementTree

import placo

_BALL = """<robot><link name="{name}"><collision><geometry><sphere radius="{radius}"/></geometry></collision></link>
<joint name="{name}_mount" type="fixed"><parent link="{base}"/><child link="{name}"/><origin xyz="{xyz}"/></joint>
</robot>"""


class PlacoStepper:
    def __init__(self, scene):
        self.robot, self.dt = _robot(scene), scene.dt
        self.solver = placo.KinematicsSolver(self.robot)
        self.solver.dt = scene.dt
        self.solver.mask_fbase(True)
        self.solver.enable_joint_limits(True)
        self.solver.enable_velocity_limits(True)
        self.solver.add_regularization_task(1e-4)
        self.task = self.solver.add_frame_task(scene.tip, scene.targets[0])
        self.task.configure("tip", "soft", 1.0, 0.3**2)
        avoidance = self.solver.add_avoid_self_collisions_constraint()
        avoidance.configure("avoidance", "hard")
        avoidance.self_collisions_margin, avoidance.self_collisions_trigger = scene.margin, 3 * scene.margin
        self.state = self.robot.state.q.copy()

    def step(self, q, qd, target):
        """The floating base comes first, with 7 positions and 6 velocities."""
        self.state[7:] = q
        self.robot.state.q = self.state
        self.robot.update_kinematics()
        self.task.T_world_frame = target
        return self.solver.solve(False)[6:] / self.dt


def _robot(scene):
    tree, folder = ElementTree.parse(scene.urdf), scene.urdf.parent / "placo"
    balls = [f"ball{number}" for number in range(len(scene.centers))]
    for name, center in zip(balls, scene.centers, strict=True):
        ball = _BALL.format(name=name, radius=scene.radius, base=scene.base, xyz=" ".join(map(str, center)))
        tree.getroot().extend(ElementTree.fromstring(ball))
    pairs = scene.link_pairs + [(link, ball) for link in scene.links if link != scene.base for ball in balls]
    folder.mkdir()
    tree.write(folder / "robot.urdf")
    (folder / "collisions.json").write_text(json.dumps(pairs))
    return placo.RobotWrapper(str(folder))
