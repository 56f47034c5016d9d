"""Draws docs/images/avoidance.png: the bundled arms before and during a dodge, and what it costs the tool."""

import matplotlib.pyplot as plt
import numpy as np

import kinematics_ctl as kc

ARMS = {
    "panda": ("panda_link4", "Panda: the spare joint is enough"),
    "ur5e": ("forearm_link", "UR5e: the tool steps aside"),
}
DT, ARRIVAL, RADIUS = 0.002, 2.5, 0.06
VELOCITY = np.array([0.0, 0.3, 0.0])
VIEW = np.eye(3)[[0, 2]]  # Along the ball's flight.
BLUE, ORANGE, GREY = "#2166ac", "#e08214", "#cccccc"


def dodge(robot, ball):
    control, q, rows = kc.Controller(robot, dt=DT), robot.default_q, []
    control.set_obstacles([kc.Sphere(ball - ARRIVAL * VELOCITY, RADIUS, VELOCITY)])
    for _ in range(round(6.0 / DT)):
        command = control.step(q, np.zeros_like(q), robot.pose(robot.default_q))
        q = q + DT * command.velocity
        rows.append([command.clearance, command.position_error, *q])
    return np.array(rows)


def draw_arm(axes, robot, q, colour):
    for capsule in robot.body.placed(q):
        for point in np.linspace(capsule[:3], capsule[3:6], 40):
            axes.add_patch(plt.Circle(VIEW @ point, capsule[6], color=colour, linewidth=0))
    axes.plot(*VIEW @ robot.pose(q)[:3, 3], "k+")


def main():
    figure, grid = plt.subplots(2, 2, figsize=(9, 6), height_ratios=(2, 1), layout="constrained")
    for (scene, plot), (name, (elbow, title)) in zip(grid.T, ARMS.items(), strict=True):
        robot = kc.load_robot(name)
        ball = robot.pose(robot.default_q, elbow)[:3, 3]
        rows = dodge(robot, ball)
        draw_arm(scene, robot, robot.default_q, GREY)
        draw_arm(scene, robot, rows[round(ARRIVAL / DT), 2:], BLUE)
        scene.add_patch(plt.Circle(VIEW @ ball, RADIUS, color=ORANGE))
        scene.set(
            title=f"{title}\n(grey: before; blue: as the ball flies into the page)",
            aspect="equal",
            xlim=(-0.45, 0.75),
            ylim=(-0.12, 0.9),
        )
        scene.axis("off")
        times = DT * np.arange(len(rows))
        plot.plot(times, rows[:, 0], color=ORANGE, label="clearance")
        plot.plot(times, rows[:, 1], color=BLUE, label="tool error")
        plot.set(xlabel="time, s", ylabel="m", ylim=(-0.02, 0.6))
        plot.legend(frameon=False, loc="upper center", ncols=2)
    figure.savefig("docs/images/avoidance.png", dpi=90)


if __name__ == "__main__":
    main()
