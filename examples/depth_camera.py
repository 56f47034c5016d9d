"""Turns a simulated depth image into obstacles. Given a file name, it also draws both."""

import sys

import numpy as np

import kinematics_ctl as kc
from kinematics_ctl.sim.depth_camera import DepthCamera, DepthCameraSettings

robot = kc.load_robot("panda")
q = robot.default_q
eye = DepthCamera(robot, DepthCameraSettings(position=(1.3, 0.9, 1.0), width=320, height=240))
pipeline = kc.DepthPipeline(robot)

table = kc.Box((0.2, 0.0, -0.02), (1.0, 1.0, 0.04))
for time in np.arange(10) / 30:
    box = kc.Box((0.8, -0.45 + 0.3 * time, 0.55), (0.15, 0.15, 0.15))
    depth = eye.render(q, [table, box])  # A real camera's image goes here.
    clouds = pipeline.see_image(time, q, depth, eye.camera, eye.pose)

points = np.vstack([cloud.points for cloud in clouds])
velocities = np.vstack([cloud.velocity for cloud in clouds])
moving = velocities.any(axis=1)
print(f"{len(points)} points, of which {moving.sum()} move at {velocities[moving].mean(axis=0).round(2)} m/s")

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    figure.colorbar(left.imshow(depth), label="depth, m", shrink=0.8)
    left.set(title="What the camera sees", xticks=[], yticks=[])
    for row in robot.body.placed(q):
        right.plot(row[[0, 3]], row[[1, 4]], color="0.7", linewidth=12, solid_capstyle="round", zorder=0)
    right.scatter(*points[~moving][:, :2].T, s=4, label="at rest: the table")
    right.scatter(*points[moving][:, :2].T, s=4, label="moving, with its back filled in")
    right.set(title="The obstacles, from above", xlabel="x, m", ylabel="y, m", aspect="equal", ylim=(-0.65, 0.8))
    right.legend(loc="upper right", frameon=False)
    figure.savefig(sys.argv[1], dpi=90)
