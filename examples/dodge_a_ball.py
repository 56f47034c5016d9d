"""A Panda holds its tool still while a ball flies through the place where its elbow was."""

import numpy as np

import kinematics_ctl as kc

robot = kc.load_robot("panda")
q, qd = robot.default_q, np.zeros(7)
hold, elbow = robot.pose(q), robot.pose(q, "panda_link4")[:3, 3]

control = kc.Controller(robot, dt=0.002)
velocity = np.array([0.0, 0.3, 0.0])
control.set_obstacles([kc.Sphere(elbow - 2.0 * velocity, 0.06, velocity, name="the ball")])

status = None
for cycle in range(2500):
    command = control.step(q, qd, hold)
    qd = command.velocity  # A real arm would take this, and report q and qd.
    q = q + control.dt * qd
    if command.status.state != status:
        status = command.status.state
        print(f"{cycle * control.dt:4.2f} s  clearance {command.clearance:.3f} m  {command.status}")

assert command.position_error < 1e-3
