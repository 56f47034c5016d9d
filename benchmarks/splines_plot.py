"""Draws docs/images/move_profiles.png: one joint under both profiles of MoveTo, Ruckig and a PD law.

pip install -r benchmarks/requirements/splines.txt
python benchmarks/splines_plot.py
"""

import sys
from pathlib import Path

import numpy as np
import ruckig
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

import kinematics_ctl as kc  # noqa: E402

DT, VELOCITY, ACCELERATION, JERK = 0.001, 1.0, 4.0, 40.0
TIMES = DT * np.arange(1, 3501)
TARGETS = np.where(TIMES < 0.6, 0.8, 1.4)


def move_to(profile):
    limits = {"max_velocity": VELOCITY, "max_acceleration": ACCELERATION, "max_jerk": JERK}
    move = kc.MoveTo(kc.load_robot("planar1"), DT, profile=profile, **limits)
    move.reset([0.0])
    for target in TARGETS:
        move.set_target([target])
        yield move.step()[:3]


def by_ruckig():
    generator, given, output = ruckig.Ruckig(1, DT), ruckig.InputParameter(1), ruckig.OutputParameter(1)
    given.max_velocity, given.max_acceleration, given.max_jerk = [VELOCITY], [ACCELERATION], [JERK]
    for target in TARGETS:
        given.target_position = [target]
        generator.update(given, output)
        output.pass_to_input(given)
        yield output.new_position, output.new_velocity, output.new_acceleration


def by_pd_law(frequency=2.5):
    position = velocity = 0.0
    for target in TARGETS:
        acceleration = frequency**2 * (target - position) - 2 * frequency * velocity
        velocity += DT * acceleration
        position += DT * velocity
        yield position, velocity, acceleration


def main():
    figure = Figure(figsize=(8, 6), layout="constrained")
    axes = figure.subplots(3, sharex=True)
    for label, states, style in (
        ("PD, critically damped", by_pd_law(), {"color": "#999999"}),
        ("smooth", move_to("smooth"), {"color": "#0072b2", "linewidth": 2}),
        ("fastest", move_to("fastest"), {"color": "#e69f00", "linewidth": 3}),
        ("Ruckig", by_ruckig(), {"color": "black", "linestyle": "--", "linewidth": 1}),
    ):
        for plot, values in zip(axes, np.reshape(list(states), (-1, 3)).T, strict=True):
            plot.plot(TIMES, values, label=label, **style)
    axes[0].plot(TIMES, TARGETS, ":", color="#cc3311", label="target, limits")
    for plot, limit in ((axes[1], VELOCITY), (axes[2], ACCELERATION), (axes[2], -ACCELERATION)):
        plot.axhline(limit, linestyle=":", color="#cc3311")
    for plot, label in zip(axes, ("position, rad", "velocity, rad/s", "acceleration, rad/s²"), strict=True):
        plot.set(ylabel=label, xlim=(0, TIMES[-1]))
        plot.spines[["top", "right"]].set_visible(False)
    axes[0].legend(loc="lower right", frameon=False)
    axes[2].set_xlabel("time, s")
    figure.savefig(ROOT / "docs" / "images" / "move_profiles.png", dpi=90)


if __name__ == "__main__":
    main()
