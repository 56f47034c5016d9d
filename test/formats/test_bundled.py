import subprocess
import sys

import numpy as np
import pytest

import kinematics_ctl as kc
from kinematics_ctl.formats.bundled import share_folder
from kinematics_ctl.formats.robot_loader import planar_arm, read_description, robot_from_description
from support.exact_body import MARGIN, MESHED_ARMS, pair_gaps, pin, point_clearance, random_postures

NAMES = ["panda", "ur5e", "planar2", "planar3", "planar12"]


@pytest.mark.parametrize("name", ["panda", "ur5e"])
def test_a_bundled_arm_moves_like_its_makers_and_encloses_it(name):
    ours, makers = kc.load_robot(name), MESHED_ARMS[name]().load()
    assert (ours.joint_names, ours.base, ours.tip) == (makers.joint_names, makers.base, makers.tip)
    for limit in ("lower", "upper", "velocity"):
        np.testing.assert_allclose(getattr(ours.limits, limit), getattr(makers.limits, limit))
    (q,) = random_postures(ours, 1, seed=0)
    for frame in (frame for frame in makers.forest.frames if frame.name in ours.frame_names):
        pose = makers.pose(q, frame.name)
        np.testing.assert_allclose(ours.pose(q, frame.name), pose, atol=1e-8)
        for mesh in frame.shapes:
            vertices, triangles = mesh.load()
            points = np.vstack([vertices, vertices[triangles].mean(axis=1)]) @ pose[:3, :3].T + pose[:3, 3]
            assert point_clearance(ours.body.placed(q)[np.array(ours.body.links) == frame.name], points).max() <= 0


@pytest.mark.parametrize("name", NAMES)
def test_the_default_posture_is_free_and_not_singular(name):
    robot = kc.load_robot(name)
    rows = 2 if name.startswith("planar") else 6
    assert np.linalg.svd(robot.jacobian(robot.default_q)[:rows])[1].min() > 0.1
    assert pair_gaps(robot, robot.default_q).min(initial=1) > 2 * MARGIN


@pytest.mark.parametrize("name", NAMES)
def test_the_text_is_valid_urdf_and_gives_the_same_robot(name):
    text, robot = read_description(name), kc.load_robot(name)
    assert pin.buildModelFromXML(text).nv == len(robot.joints)
    again = robot_from_description(text)
    assert (again.default_q.tolist(), again.body.pairs.tolist()) == (
        robot.default_q.tolist(),
        robot.body.pairs.tolist(),
    )


@pytest.mark.parametrize("name", ["panda", "ur5e"])
def test_working_postures_are_not_within_the_margin(name):
    robot = kc.load_robot(name)
    for offset in np.random.default_rng(0).uniform(-0.45, 0.45, (200, len(robot.joints))):
        assert pair_gaps(robot, robot.default_q + offset).min() > MARGIN


def test_bundled_robots_need_neither_xacro_nor_a_mesh_library():
    code = "import sys, kinematics_ctl as kc; [kc.load_robot(n).body for n in ('panda', 'ur5e', 'planar3')]"
    code += "; assert not {'xacro', 'trimesh', 'collada'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=share_folder("urdf").parent)


@pytest.mark.parametrize("radius", [0.0, 0.05])
def test_the_capsules_of_a_planar_arm_lie_on_its_link_lines(radius):
    lengths, q = np.array([0.5, 0.3, 0.2]), np.array([0.3, -1.0, 2.0])
    steps = lengths[:, None] * np.column_stack([np.cos(q.cumsum()), np.sin(q.cumsum()), np.zeros(3)])
    robot, ends = planar_arm(lengths, radius), steps.cumsum(axis=0)
    np.testing.assert_allclose(robot.body.placed(q), np.column_stack([ends - steps, ends, [radius] * 3]), atol=1e-14)
    np.testing.assert_allclose(robot.pose(q)[:3, 3], ends[-1], atol=1e-14)


@pytest.mark.parametrize("lengths", [[], [0.3, 0.0], [0.1] * 101, "long"])
def test_a_planar_arm_needs_sensible_lengths(lengths):
    with pytest.raises(kc.InputError, match="lengths"):
        planar_arm(lengths)
