"""solve_ik beside its peers on the Panda, and on every arm: the first two tables of docs/benchmarks/planning.md.

pip install -r benchmarks/requirements/ik.txt
python benchmarks/ik.py
"""

import os
import sys
import tempfile
from pathlib import Path
from time import process_time

import numpy as np
import optik
import pytest
import pytracik
import roboticstoolbox
from scipy.spatial.transform import Rotation
from trac_ik import TracIK

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT), str(ROOT / "test")]

import kinematics_ctl as kc  # noqa: E402
from support.ik_arms import ARM_NAMES, IkArm  # noqa: E402

POSES = 1000
BLOCK = 50  # The solvers take turns, so that a noisy moment hits all alike.


def toolbox(arm):
    """Its error is half the squared norm, so 5e-11 is 1e-5."""
    chain = roboticstoolbox.ETS()
    for frame in arm.robot.forest.lineage(arm.robot.tip):
        chain = chain * roboticstoolbox.ET.SE3(frame.origin)
        if frame.joint:
            chain = chain * roboticstoolbox.ET.Rz(qlim=[frame.joint.lower, frame.joint.upper])
    return lambda pose: chain.ik_LM(pose, q0=arm.middle, tol=5e-11, k=0.01, slimit=1000)[0]


def opt_ik(arm):
    robot = optik.Robot.from_urdf_file(str(arm.arm.path), arm.robot.base, arm.robot.tip)
    robot.set_parallelism(1)
    config = optik.SolverConfig(solution_mode="speed", max_time=0.1, tol_f=1e-11)
    return lambda pose: (robot.ik(config, pose, arm.middle) or [None])[0]


def trac_ik(arm):
    """Its tolerance is for each axis. It is handed quaternions, to spare it its wrapper's slow conversion."""
    solver = TracIK(arm.robot.base, arm.robot.tip, str(arm.arm.path), timeout=0.05, epsilon=5e-6)
    solver.joint_limits = arm.robot.limits.lower, arm.robot.limits.upper  # It misreads safety_controller tags.
    quaternions = {}

    def solve(pose):
        answer = pytracik.ik(solver._ik_solver, arm.middle, *pose[:3, 3], *quaternions[id(pose)])
        return answer[1:] if answer[0] >= 0 else None

    solve.prepare = lambda poses: quaternions.update({id(p): Rotation.from_matrix(p[:3, :3]).as_quat() for p in poses})
    return solve


def komo(arm):
    import robotic  # It writes a log file into the working folder, so not before `main` has changed that.

    lines, random = [], np.random.default_rng(0)
    for frame in arm.robot.forest.lineage(arm.robot.tip)[1:]:
        pose = [
            *frame.origin[:3, 3].tolist(),
            *np.roll(Rotation.from_matrix(frame.origin[:3, :3]).as_quat(), 1).tolist(),
        ]
        joint = frame.joint and f"joint: hingeZ, limits: {[frame.joint.lower, frame.joint.upper]}, pre"
        lines.append(f"{frame.name}({frame.parent}): {{ {joint or 'Q'}: {pose} }}")
    config = robotic.Config()
    Path("arm.g").write_text("\n".join([f"{arm.robot.base}: {{}}", *lines, ""]))
    config.addFile(os.path.abspath("arm.g"))

    def solve(pose):
        target = np.append(pose[:3, 3], np.roll(Rotation.from_matrix(pose[:3, :3]).as_quat(), 1))
        problem = robotic.KOMO(config, 1, 1, 0, False)
        problem.addObjective([], robotic.FS.pose, [arm.robot.tip], robotic.OT.eq, [10.0], target)
        for attempt in range(100):
            start = random.uniform(arm.robot.limits.lower, arm.robot.limits.upper) if attempt else arm.middle
            problem.initWithConstant(start)
            solver = robotic.NLP_Solver(problem.nlp(), verbose=0)
            result = solver.setOptions(stopTolerance=1e-4, stopEvals=30, stepMax=1.0, damping=0.01).solve()
            if result.eq < 5e-5:
                return result.x
        return None

    return solve


def measure(arm, solvers):
    """For each solver, its times in µs and whether Pinocchio confirms each answer."""
    poses, results = arm.reachable_poses(POSES), {name: ([], []) for name in solvers}
    for solve in solvers.values():
        getattr(solve, "prepare", len)(poses)
        solve(poses[0])
    for first in range(0, POSES, BLOCK):
        for name, solve in solvers.items():
            for pose in poses[first : first + BLOCK]:
                began = process_time()
                q = solve(pose)
                results[name][0].append(1e6 * (process_time() - began))
                results[name][1].append(q)
    return {
        name: (
            np.array(times),
            [q is not None and arm.solves(np.array(q), p) for q, p in zip(found, poses, strict=True)],
        )
        for name, (times, found) in results.items()
    }


def ours(arm):
    return lambda pose: kc.solve_ik(arm.robot, pose, arm.middle).q


def main():
    folder = tempfile.TemporaryDirectory()
    os.chdir(folder.name)
    panda = IkArm("example panda")
    panda.arm.tip = "panda_link8"
    panda.robot = panda.arm.load()
    makers = {
        "kinematics_ctl": ours,
        "Robotics Toolbox `ik_LM`": toolbox,
        "OptIK": opt_ik,
        "TRAC-IK": trac_ik,
        "KOMO": komo,
    }
    results = measure(panda, {name: make(panda) for name, make in makers.items()})
    print("| Solver | Solved | Mean, µs | Median, µs | 99th percentile, µs | Mean over ours |\n|" + "---|" * 6)
    for name, (times, solved) in results.items():
        figures = " | ".join(f"{value:,.0f}" for value in (times.mean(), *np.percentile(times, [50, 99])))
        ratio = times.mean() / results["kinematics_ctl"][0].mean()
        print(f"| {name} | {100 * np.mean(solved):.1f} % | {figures} | {ratio:.1f} |")
    print("\n| Arm | Joints | Solved | Mean, µs |\n|" + "---|" * 4)
    for name in ARM_NAMES:
        try:
            arm = IkArm(name)
        except pytest.skip.Exception as absent:
            print(f"| {name} | {absent} | | |")
            continue
        times, solved = measure(arm, {name: ours(arm)})[name]
        print(f"| {name} | {len(arm.middle)} | {100 * np.mean(solved):.1f} % | {times.mean():.0f} |", flush=True)


if __name__ == "__main__":
    main()
