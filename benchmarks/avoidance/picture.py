"""Draws docs/images/avoidance.png: the bundled arms before and during a dodge, and what it costs the tool."""

import matplotlib.pyplot as plt
import numpy as np

import kinematics_ctl as kc

ARMS = {  # The elbow, the two axes that are shown, and the title.
    "panda": ("panda_link4", [0, 1], "Panda, from above: the elbow is enough"),
    "ur5e": ("forearm_link", [0, 2], "UR5e, from the side: the tool steps aside"),
}
DT, ARRIVAL, RADIUS = 0.002, 2.5, 0.06
VELOCITY = np.array([0.0, 0.3, 0.0])
BLUE, ORANGE, GREY = "#2166ac", "#e08214", "#cccccc"


def dodge(robot, ball):
    control, q, rows = kc.Controller(robot, dt=DT), robot.default_q, []
    control.set_obstacles([kc.Sphere(ball - ARRIVAL * VELOCITY, RADIUS, VELOCITY)])
    for _ in range(round(6.0 / DT)):
        command = control.step(q, np.zeros_like(q), robot.pose(robot.default_q))
        q = q + DT * command.velocity
        rows.append([command.clearance, command.position_error, *q])
    return np.array(rows)


def draw_arm(axes, view, robot, q, colour):
    shown = (robot.body.anchored()[0] > 0) | (2 in view)  # From above, the base would seem to touch the ball.
    for capsule in robot.body.placed(q)[shown]:
        for point in np.linspace(capsule[:3], capsule[3:6], 40):
            axes.add_patch(plt.Circle(point[view], capsule[6], color=colour, linewidth=0))
    axes.plot(*robot.pose(q)[view, 3], "k+")


def main():
    figure, grid = plt.subplots(2, 2, figsize=(9, 6), height_ratios=(2, 1), layout="constrained")
    for (scene, plot), (name, (elbow, view, title)) in zip(grid.T, ARMS.items(), strict=True):
        robot = kc.load_robot(name)
        ball = robot.pose(robot.default_q, elbow)[:3, 3]
        rows = dodge(robot, ball)
        draw_arm(scene, view, robot, robot.default_q, GREY)
        draw_arm(scene, view, robot, rows[round(ARRIVAL / DT), 2:], BLUE)
        scene.add_patch(plt.Circle(ball[view], RADIUS, color=ORANGE))
        scene.set(title=title, aspect="equal")
        scene.axis("off")
        times = DT * np.arange(len(rows))
        plot.plot(times, rows[:, 0], color=ORANGE, label="clearance")
        plot.plot(times, rows[:, 1], color=BLUE, label="tool error")
        plot.set(xlabel="time, s", ylabel="m", ylim=(-0.02, 0.6))
        plot.legend(frameon=False, loc="upper center", ncols=2)
    figure.suptitle("Grey: before. Blue: as the ball passes. Cross: the tool.", fontsize=10)
    figure.savefig("docs/images/avoidance.png", dpi=90)


if __name__ == "__main__":
    main()
