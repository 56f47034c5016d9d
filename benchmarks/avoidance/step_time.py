"""Times one whole control step beside the peers, then with more obstacles, then the start. Prints Markdown tables."""

import argparse
import os
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.avoidance.arms import load_arm
from benchmarks.avoidance.step_loop import Loop, RemoteLoop
from benchmarks.avoidance.step_scene import LAP, make_scene

_TURN = 250  # Cycles that a loop runs before the next has its turn.
_OURS = "kinematics_ctl"
_START = """import sys, kinematics_ctl as kc
kc.Controller(kc.load_robot(sys.argv[1], base=sys.argv[2], tip=sys.argv[3], package_paths=sys.argv[4:]))"""


def interleave(loops, laps):
    """The step times and postures of each loop. A first turn, which warms it up, is left out."""
    rows = {name: [] for name in loops}
    for _ in range(1 + laps * LAP // _TURN):
        for name, loop in loops.items():
            rows[name] += loop.run(_TURN)
    return {name: (np.array(own)[_TURN:, 0], np.array(own)[_TURN:, 1:]) for name, own in rows.items()}


def spread(times):
    return [f"{figure:,.1f}" for figure in (np.median(times), times.mean(), np.percentile(times, 99))]


def travel(arm, path):
    """How far the tool went, in m: a step that holds the arm still would be no fair measure."""
    return f"{np.linalg.norm(np.diff([arm.pose(q)[:3, 3] for q in path[::10]], axis=0), axis=1).sum():.1f}"


def compare(arm, scene, arguments):
    loops = {
        _OURS: Loop("step_ours", "OurStepper", scene, centers=scene.centers),
        "Pink": Loop("step_pink_mink", "PinkStepper", scene),
        "mink": Loop("step_pink_mink", "MinkStepper", scene),
        "RoboPlan OInK": Loop("step_oink", "OinkStepper", scene),
    }
    with ExitStack() as stack:
        if arguments.placo_python:
            remote = RemoteLoop(arguments.placo_python, "step_placo", "PlacoStepper", scene)
            loops["PlaCo"] = stack.enter_context(closing(remote))
        runs = interleave(loops, arguments.laps)
    yield (
        "Library",
        "Median, µs",
        "Mean, µs",
        "99th percentile, µs",
        "Median / ours",
        "Tool's travel, m",
        "Least clearance, mm",
    )
    for name, (times, path) in runs.items():
        clearance = min(arm.clearance(q, scene.centers) for q in path[::20])
        ratio = np.median(times) / np.median(runs[_OURS][0])
        yield name, *spread(times), f"{ratio:.1f}", travel(arm, path), f"{1e3 * clearance:.0f}"


def grow(arm, scene, arguments):
    loops = {
        f"{count:,} {place}": Loop("step_ours", "OurStepper", scene, centers=centers[:count])
        for place, centers in (("near", scene.near), ("far", scene.far))
        for count in (1, 10, 100, 1000)
    }
    loops["10 near, moving"] = Loop("step_ours", "SwayingStepper", scene, centers=scene.centers)
    yield "Spheres", "Median, µs", "Mean, µs", "99th percentile, µs", "Tool's travel, m"
    for name, (times, path) in interleave(loops, arguments.laps).items():
        yield name, *spread(times), travel(arm, path)


def start(arm, scene, arguments):
    """From starting Python to a ready Controller: with an empty cache, and then with what that start left in it."""
    command = [sys.executable, "-c", _START, arm.urdf, arm.base, arm.tip, arm.share]
    yield "Start", "Time, s", "Processor time, s"
    with TemporaryDirectory() as cache:
        for name in ("First, with compilation", "Cached"):
            began = os.times()
            subprocess.run(command, env={**os.environ, "KINEMATICS_CTL_CACHE": cache}, check=True)
            _, _, user, system, elapsed = np.subtract(os.times(), began)
            yield name, f"{elapsed:.1f}", f"{user + system:.1f}"


def main():
    tables = {"peers": compare, "obstacles": grow, "start": start}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--tables", nargs="+", choices=tables, default=list(tables), help="what to measure")
    parser.add_argument("--laps", type=int, default=3, help=f"of {LAP} cycles each")
    parser.add_argument("--placo-python", help="the interpreter of PlaCo's environment; without it, PlaCo is left out")
    arguments, arm = parser.parse_args(), load_arm("panda")
    if arguments.laps < 1:
        parser.error("--laps must be 1 or more")
    with TemporaryDirectory() as folder:
        scene = make_scene(arm, Path(folder))
        for table in arguments.tables:
            names, *rows = tables[table](arm, scene, arguments)
            lines = [f"| {' | '.join(cells)} |" for cells in (names, *rows)]
            print("", lines[0], f"|---|{'--:|' * (len(names) - 1)}", *lines[1:], sep="\n", flush=True)


if __name__ == "__main__":
    main()
