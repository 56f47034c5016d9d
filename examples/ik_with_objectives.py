"""Tool here, axis upright, looking there, clear of a ball, and near home."""

import kinematics_ctl as kc
from kinematics_ctl.features import Collisions, Gaze, JointState, Position, Vector

robot = kc.load_robot("panda")
home = [0.0, -0.6, 0.0, -2.2, 0.0, 1.6, 0.8]

problem = kc.IkProblem(robot)
problem.add("eq", Position(robot.tip, target=(0.3, 0.1, 0.5)))
problem.add("eq", Vector(robot.tip, axis=(0, 0, 1), target=(0, 0, -1)))
problem.add("eq", Gaze(robot.tip, at=(0.9, 0.6, 0.5), axis=(1, 0, 0)))
problem.add("ineq", Collisions([kc.Sphere((-0.13, 0.1, 0.62), 0.05)], margin=0.03))
problem.add("sos", JointState(target=home), name="near home")
result = problem.solve(seed=home)

if not result:
    raise SystemExit(result.reason)
print("q =", result.q.round(3))
for name, residual in result.residuals.items():
    print(f"{name}: {residual:.2g}")
