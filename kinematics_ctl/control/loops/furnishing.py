"""Gives a robot the tools and the fixed surroundings of an obstacle file."""

from kinematics_ctl.formats.obstacle_file import read_obstacle_file
from kinematics_ctl.geometry.shapes import Shape
from kinematics_ctl.model.robot import Robot


def furnish(robot: Robot, obstacle_file: str) -> list[Shape]:
    """Attach the file's tools to the robot, and return its obstacles."""
    if not obstacle_file:
        return []
    obstacles, attached = read_obstacle_file(obstacle_file)
    for link, shape in attached:
        robot.attach(shape.name, shape, link)
    return obstacles
