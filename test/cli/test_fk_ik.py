import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinematics_ctl.formats.robot_loader import read_description
from support.command_line import kinematics_ctl


def test_fk_agrees_with_pinocchio_in_every_form():
    pinocchio = pytest.importorskip("pinocchio")
    model = pinocchio.buildModelFromXML(read_description("ur5e"))
    data, tool, q = model.createData(), model.getFrameId("tool0"), np.array([0.3, -1.0, np.pi / 2, -1e-3, 0.5, 2.0])
    pinocchio.framesForwardKinematics(model, data, q)
    expected = data.oMf[tool].homogeneous
    result = kinematics_ctl("fk", "ur5e", "0.3", "-1", "90deg", "-1e-3", ".5", "2", "--jacobian", "--json").json
    assert np.array(result["matrix"]) == pytest.approx(expected)
    assert Rotation.from_quat(result["xyzw"]).as_matrix() == pytest.approx(expected[:3, :3])
    assert Rotation.from_euler("xyz", result["rpy"]).as_matrix() == pytest.approx(expected[:3, :3])
    jacobian = pinocchio.computeFrameJacobian(model, data, q, tool, pinocchio.LOCAL_WORLD_ALIGNED)
    assert np.array(result["jacobian"]) == pytest.approx(jacobian)


@pytest.mark.parametrize(
    "words", [["-0.5,0.25"], ["[-0.5, 0.25]"], ["[-0.5,", "0.25]"], ["--tip", "tool0", "-.5", ".25"]]
)
def test_numbers_may_be_pasted_from_elsewhere(words):
    assert kinematics_ctl("fk", "planar2", *words, "--json").json["q"] == [-0.5, 0.25]


def test_fk_warns_of_what_looks_like_degrees():
    answer = kinematics_ctl("fk", "ur5e", 0, 90, 0, 0, 0, 0)
    assert answer.code == 0
    assert "90deg" in answer.err


def test_the_printed_solution_leads_back_to_the_pose():
    answer = kinematics_ctl("ik", "panda", 0.4, -0.1, 0.5, "--rpy", "170deg", 0.1, 0.2)
    assert answer.code == 0
    q = next(line.split()[1:] for line in answer.out.splitlines() if line.startswith("  q "))
    result = kinematics_ctl("fk", "panda", *q, "--json").json
    assert result["position"] == pytest.approx([0.4, -0.1, 0.5], abs=2e-5)
    assert result["rpy"] == pytest.approx([np.radians(170), 0.1, 0.2], abs=2e-5)


@pytest.mark.compiled
def test_no_solution_exits_with_1_and_says_why():
    answer = kinematics_ctl("ik", "planar2", 3, 0, 0, "--json")
    assert answer.code == 1
    assert answer.json["position_error"] == pytest.approx(2.0, abs=1e-3)
    assert "out of reach" in answer.json["reason"]


@pytest.mark.compiled
def test_an_obstacle_at_the_elbow_gives_the_other_branch(tmp_path):
    free = kinematics_ctl("ik", "planar2", 0.7, 0, 0, "--json").json["q"]
    elbow = kinematics_ctl("fk", "planar2", *free, "--frame", "link2", "--json").json["position"]
    (tmp_path / "cell.yaml").write_text(f"version: 1\nobstacles: [{{type: sphere, center: {elbow}, radius: 0.1}}]")
    other = kinematics_ctl("ik", "planar2", 0.7, 0, 0, "--obstacles", tmp_path / "cell.yaml", "--json").json["q"]
    assert np.sin(other) == pytest.approx(-np.sin(free), abs=1e-3)
