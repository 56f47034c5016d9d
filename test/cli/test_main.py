import shlex
import subprocess
import sys
from importlib import import_module

import pytest

from kinematics_ctl.cli.main import COMMANDS, command_parser
from support.command_line import ROOT, arm_with_names, kinematics_ctl
from support.robots import shared_robot


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples_that_parse(command):
    answer = kinematics_ctl(command, "--help")
    assert answer.code == 0
    assert "--json" in answer.out
    assert f"example:\n  kinematics-ctl {command}" in answer.out
    for line in import_module(f"kinematics_ctl.cli.{command}").EXAMPLE.splitlines():
        assert command_parser(command).parse_intermixed_args(shlex.split(line.partition(" > ")[0])[2:]).run


def test_help_imports_no_heavy_library():
    script = "import sys; from kinematics_ctl.cli.main import *; [*map(command_parser, COMMANDS)]; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True).stdout.split()
    assert "kinematics_ctl.cli.view" in modules
    assert not {"numpy", "scipy", "numba", "yaml", "rclpy", "viser", "matplotlib"} & set(modules)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulat demo", "Did you mean 'simulate'?"),
        ("fk", "ROBOT"),
        ("fk ''", "ROBOT is empty"),
        ("fk absent.urdf", "absent.urdf"),
        ("fk panda 1 2 3", "panda_joint7"),
        ("fk planar2 1 nan", "'nan' is not a finite number"),
        ("fk planar2 0,5 0,3", "decimal comma"),
        ("fk planar2 --frame tool", "Did you mean 'tool0'?"),
        ("fk planar2 --jacobean", "--jacobean"),
        ("ik panda 1 2", "needs 3 numbers"),
        ("ik panda 0.3 0 0.5 --xyzw 0 0 0 0", "zero"),
        ("move planar2", "--waypoint"),
        ("move planar2 --waypoint 0 0", "two or more"),
        ("move planar2 --waypoint 0 0 --waypoint 1 1 --rate 0", "--rate"),
        ("move planar2 --waypoint 0 0 --waypoint 1 1 --max-velocity 1 2 3", "max_velocity"),
        ("move planar2 --waypoint 0 0 --waypoint 1 1 --plot a.doc", ".png"),
        ("move planar2 --waypoint 0 0 --waypoint 1 1 --output absent/a.csv", "no folder"),
        ("move ur5e --waypoint 0 0 0 0 0 0 --waypoint 0 0 90 0 0 0", "waypoint 2 puts elbow_joint"),
        ("simulate shelve", "Did you mean 'shelf'?"),
        ("simulate shelf --report .", "folder"),
        ("view panda --port 99999", "--port"),
    ],
)
def test_a_mistake_gives_one_line_and_writes_nothing(line, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cause in kinematics_ctl(*shlex.split(line)).complaint
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("line", "library"), [("view panda", "viser"), ("demo", "rclpy")])
def test_a_missing_library_gives_the_command_that_installs_it(line, library, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    answer = kinematics_ctl(*line.split())
    assert answer.code == 3
    assert "pip install" in answer.err


def test_an_error_of_the_library_names_the_flag_that_cures_it():
    baxter = shared_robot("baxter/baxter_description/urdf/baxter.urdf")
    assert kinematics_ctl("fk", baxter).complaint.endswith("Here, use --tip.")


def test_names_cannot_steer_the_terminal(tmp_path):
    answer = kinematics_ctl("check", arm_with_names(tmp_path / "arm.urdf", "a\x9b2J", "b\u202e", "c\rd"))
    assert "a\\x9b2J" in answer.out
    assert all(line.isprintable() for line in answer.out.split("\n"))
