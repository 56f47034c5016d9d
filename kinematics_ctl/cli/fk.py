"""Print the pose of the tip, or of another frame, in the base link's frame."""

import argparse

from kinematics_ctl.cli.arguments import add_robot_arguments, read_numbers, robot_source
from kinematics_ctl.cli.output import SUCCESS, add_json_argument, numbers, say, show, table

EXAMPLE = """kinematics-ctl fk panda 0 -45deg 0 -135deg 0 90deg 45deg
kinematics-ctl fk ur5e --frame forearm_link --jacobian --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_robot_arguments(parser)
    parser.add_argument("q", nargs="*", metavar="Q", help="joint positions from base to tip (default: default posture)")
    parser.add_argument("--frame", metavar="LINK", help="the frame whose pose to print (default: the tip)")
    parser.add_argument("--jacobian", action="store_true", help="print the Jacobian too")
    add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    from kinematics_ctl.geometry.rotations import rpy_from_matrix, wxyz_from_matrix, xyzw_from_wxyz

    robot = robot_source(arguments).load()
    q = robot.as_q(read_numbers(arguments.q, "Q"), "Q") if arguments.q else robot.default_q
    for name, value, lower, upper in zip(robot.joint_names, q, robot.limits.lower, robot.limits.upper, strict=True):
        if not lower - 1e-6 <= value <= upper + 1e-6:
            say(f"warning: {name} is at {value:g}, outside {lower:g} to {upper:g}. For degrees, write {value:g}deg.")
    frame = arguments.frame or robot.tip
    pose = robot.pose(q, frame)
    position, xyzw, rpy = pose[:3, 3], xyzw_from_wxyz(wxyz_from_matrix(pose[:3, :3])), rpy_from_matrix(pose[:3, :3])
    vectors = {"q": q, "position": position, "xyzw": xyzw, "rpy": rpy}
    result = {"frame": frame, "base": robot.base, "joints": robot.joint_names, **vectors, "matrix": pose}
    lines = [f"{frame} in {robot.base}", *table((name, numbers(values)) for name, values in vectors.items())]
    if arguments.jacobian:
        result["jacobian"] = jacobian = robot.jacobian(q, frame)
        rows = zip(("vx", "vy", "vz", "wx", "wy", "wz"), jacobian, strict=True)
        lines += ["Jacobian", *table([name, *(f"{cell:>9}" for cell in numbers(row).split())] for name, row in rows)]
    show(arguments, result, lines)
    return SUCCESS
