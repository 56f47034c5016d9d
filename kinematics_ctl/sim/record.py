"""What happened in a run, and the verdict on it.

Errors and clearances are worked out from the arm's joint positions and the true obstacles. They do not rest on what
the controller believes.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kinematics_ctl.arrays import Array
from kinematics_ctl.compiled import kernel
from kinematics_ctl.geometry.distances import segment_to_shape
from kinematics_ctl.geometry.shape_table import VELOCITY, name_of_row, pack_shapes
from kinematics_ctl.geometry.shapes import PointCloud
from kinematics_ctl.geometry.vectors import along, read
from kinematics_ctl.model.robot import Robot
from kinematics_ctl.sim.goals import Goal
from kinematics_ctl.sim.rig import Prop
from kinematics_ctl.sim.scenario import Scenario, Step

_ROUNDING = 1e-6


class Sample(NamedTuple):
    time: float
    q: Array
    qd: Array
    tool: Array
    status: str
    seen: Sequence[PointCloud]


class StepRecord:
    """`predicted_arrival` and `arrival` count from `start`. Without an arrival, the step has missed its goal."""

    def __init__(
        self,
        robot: Robot,
        step: Step,
        goal: Goal,
        props: list[Prop],
        start: float,
        samples: list[Sample],
        predicted_arrival: float | None,
        arrival: float | None,
    ) -> None:
        self.step, self.goal, self.props, self.start, self.samples = step, goal, props, start, samples
        self.predicted_arrival, self.arrival = predicted_arrival, arrival
        self.times = np.array([sample.time for sample in samples])
        self.errors = np.array([math.dist(s.tool, goal.position(s.time - start)) for s in samples])
        self.clearances, self.nearest = self._clearances(robot)

    def _clearances(self, robot: Robot) -> tuple[Array, str]:
        """The clearance at each sample, and the names of the nearest pair. What no joint moves is left out."""
        shapes = [prop.at(self.start) for prop in self.props]
        table, moving = pack_shapes(shapes), np.flatnonzero(robot.body.anchored()[0])
        if not (len(table) and len(moving)):
            return np.full(len(self.samples), math.inf), ""
        found = [_nearest(robot.body.placed(s.q)[moving], table, s.time - self.start) for s in self.samples]
        _, capsule, row = min(found)
        pair = f"{robot.body.links[moving[capsule]]} and {name_of_row(shapes, row)}"
        return np.array([distance for distance, _, _ in found]), pair


class Run:
    """One pass through a scenario. `failures` is empty if there was no contact, no miss and no limit broken."""

    def __init__(self, name: str, scenario: Scenario, steps: list[StepRecord]) -> None:
        self.name, self.scenario, self.steps = name, scenario, steps
        self.settings = scenario.controllers[name]
        self.limits = scenario.robot.limits.for_motion(self.settings.max_velocity, self.settings.max_acceleration)
        self.duration = float(steps[-1].times[-1])
        self.failures = [f"{record.step.name}: {text}" for record in steps for text in self._failures(record)]

    def titled(self, text: str) -> str:
        return f"{self.name}: {text}" if self.name else text

    def speeds(self, record: StepRecord) -> Array:
        """Each joint's velocity as a share of its limit, a row for each sample."""
        return np.array([sample.qd for sample in record.samples]) / self.limits.velocity

    def figures(self, record: StepRecord) -> dict[str, Any]:
        """In m and s. A figure that has no meaning for the step's action is None."""
        stays_on_goal = record.step.settings.action in ("hold", "path")
        return {
            "name": record.step.name,
            "action": record.step.settings.action,
            "largest_error": float(record.errors.max()) if stays_on_goal else None,
            "final_error": math.dist(record.samples[-1].tool, record.goal.pose[:3, 3]),
            "least_clearance": float(record.clearances.min()) if record.nearest else None,
            "peak_speed_share": float(np.abs(self.speeds(record)).max()),
            "predicted_arrival": record.predicted_arrival,
            "arrival": None if stays_on_goal else record.arrival,
        }

    def _failures(self, record: StepRecord) -> list[str]:
        figures, given, failures = self.figures(record), record.step.settings, []
        if record.clearances.min() <= 0.0:
            when = record.times[np.argmin(record.clearances)]
            failures.append(f"contact between {record.nearest} at {when:.2f} s.")
        if record.arrival is None:
            distance, status = figures["final_error"] * 1e3, record.samples[-1].status
            failures.append(f"the goal was missed. The tool is {distance:.2f} mm off ({status}).")
        if (figures["largest_error"] or 0.0) > given.max_error:
            failures.append(f"the tool strayed {record.errors.max() * 1e3:.2f} mm, over {given.max_error * 1e3:g} mm.")
        q, start = np.array([sample.q for sample in record.samples]), self.scenario.start
        beyond = np.maximum(np.minimum(self.limits.lower, start) - q, q - np.maximum(self.limits.upper, start))
        for kind, excess in (("speed", np.abs(self.speeds(record)) - 1.0), ("position", beyond)):
            joints = np.flatnonzero(excess.max(axis=0) > _ROUNDING)
            failures += [f"{self.limits.names[joint]} broke its {kind} limit." for joint in joints]
        return failures


def all_failures(runs: Sequence[Run]) -> list[str]:
    return [run.titled(failure) for run in runs for failure in run.failures]


def figure_table(runs: Sequence[Run]) -> list[list[str]]:
    """The figures of every step as text, below a row of headings. A column without figures is left out."""
    columns = {
        "largest_error": ("Largest error", 1e3, "{:.2f} mm"),
        "final_error": ("Final error", 1e3, "{:.2f} mm"),
        "least_clearance": ("Least clearance", 1e3, "{:.1f} mm"),
        "peak_speed_share": ("Speed / limit", 100.0, "{:.0f} %"),
        "predicted_arrival": ("Predicted arrival", 1.0, "{:.3f} s"),
        "arrival": ("Real arrival", 1.0, "{:.3f} s"),
    }
    steps = [(run.titled(record.step.name), run.figures(record)) for run in runs for record in run.steps]
    used = {key: column for key, column in columns.items() if any(figures[key] is not None for _, figures in steps)}
    rows = [["Step", *(heading for heading, _, _ in used.values())]]
    for name, figures in steps:
        cells = ["-" if figures[key] is None else form.format(figures[key] * k) for key, (_, k, form) in used.items()]
        rows.append([name, *cells])
    return rows


@kernel
def _nearest(capsules: Array, table: Array, elapsed: float) -> tuple[float, int, int]:
    """The least distance, with its capsule and its row, once the shapes have moved for the time `elapsed`."""
    least = (math.inf, 0, 0)
    for row in range(len(table)):
        velocity = read(table, row, VELOCITY)
        for capsule in range(len(capsules)):
            start = along(read(capsules, capsule, 0), velocity, -elapsed)
            end = along(read(capsules, capsule, 3), velocity, -elapsed)
            distance = segment_to_shape(start, end, table, row)[0] - capsules[capsule, 6]
            if distance < least[0]:
                least = (distance, capsule, row)
    return least
