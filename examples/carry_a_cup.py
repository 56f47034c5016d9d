"""Build a scene, then optimise a path that carries a cup upright past a carton."""

import numpy as np

import kinematics_ctl as kc
from kinematics_ctl.features import Collisions, Position, Vector

robot = kc.load_robot("panda")
scene = kc.Scene()
scene.add("table", shapes=[kc.Box((0.3, 0, -0.05), (1.4, 1.4, 0.1))])
scene.add("carton", "table", kc.make_pose((0.55, 0, 0.15)), shapes=[kc.Box((0, 0, 0), (0.3, 0.1, 0.3))])
scene.add("cup", "table", kc.make_pose((0.45, 0.35, 0.08)), shapes=[kc.Cylinder((0, 0, 0), 0.03, 0.08)])
scene.add_robot(robot, "table")

scene.q = kc.solve_ik(robot, kc.make_pose((0.45, 0.35, 0.14), rpy=(np.pi, 0, 0))).q
scene.attach("cup", robot.tip)

problem = kc.PathProblem(scene, scene.q, duration=3.0, slices=40, control_points=12)
problem.add("eq", Position("cup", target=(0.45, -0.35, 0.08)), at=3.0)
problem.add("ineq", Vector("cup", target=(0, 0, np.cos(0.05)), scale=[[0, 0, -1]]), name="tilt below 0.05 rad")
problem.add("ineq", Collisions(margin=0.02))
path = problem.solve()

if not path:
    raise SystemExit(path.reason)
for time in np.linspace(0, 3, 7):
    scene.q = path.spline(time)
    print(f"{time:.1f} s: the cup is at {scene.pose('cup')[:3, 3].round(3)}")
