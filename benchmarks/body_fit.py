"""Judges the capsule bodies of real arms against their exact meshes, with Pinocchio and Coal.

Run: python benchmarks/body_fit.py [--postures N] [ARM ...]
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT), str(ROOT / "test")]

import kinematics_ctl as kc  # noqa: E402
from support.exact_body import MARGIN, MESHED_ARMS, ExactBody, least_gaps, random_postures  # noqa: E402

QUICK_TO_JUDGE = [name for name in MESHED_ARMS if name not in ("so101", "baxter")]
COLUMNS = (
    "Arm | Capsules | Pairs | Shortfall: least, median, 95 % (mm) | Contacts missed | Refused | Refused with no margin"
    " | Exact meshes within the margin | First fit (s) | Cached (s)"
)


def timed_load(arm):
    start = time.process_time()
    robot = arm.load()
    robot.body.require_complete()
    return robot, time.process_time() - start


def measure(arm, count):
    with tempfile.TemporaryDirectory() as empty_cache:
        os.environ["KINEMATICS_CTL_CACHE"] = empty_cache
        (_, first), (robot, cached) = timed_load(arm), timed_load(arm)
    exact, postures = ExactBody(arm, robot), random_postures(robot, count, seed=1)
    shortfalls = 1e3 * np.quantile(exact.shortfalls(count // 10), [0.0, 0.5, 0.95])
    touching, gaps = exact.touching(postures), least_gaps(robot, postures)
    near = ~touching & (gaps < MARGIN + 0.01)
    shares = [
        (gaps[~touching] < MARGIN).sum(),
        (gaps[~touching] < 0).sum(),
        exact.touching(postures[near], MARGIN).sum(),
    ]
    return [
        len(robot.body.links),
        len(robot.body.pairs),
        ", ".join(f"{value:.1f}" for value in shortfalls),
        f"{(gaps[touching] > 0).sum()} of {touching.sum()}",
        *(f"{100 * share / (~touching).sum():.1f} %" for share in shares),
        f"{first:.1f}",
        f"{cached:.2f}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arms", nargs="*", default=QUICK_TO_JUDGE, help=", ".join(MESHED_ARMS))
    parser.add_argument("--postures", type=int, default=3000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as empty_cache:  # Compile the kernels before anything is timed.
        warm = kc.load_robot("panda")
        os.environ["KINEMATICS_CTL_CACHE"] = empty_cache
        warm.body.require_complete()
    print(f"| {COLUMNS} |\n|{'---|' * (COLUMNS.count('|') + 1)}")
    for name in arguments.arms:
        try:
            print("|", " | ".join(map(str, [name, *measure(MESHED_ARMS[name](), arguments.postures)])), "|", flush=True)
        except pytest.skip.Exception as absent:
            print(f"Skipped {name}: {absent}", file=sys.stderr)


if __name__ == "__main__":
    main()
