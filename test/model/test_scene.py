import numpy as np
import pytest

import kinematics_ctl as kc
from kinematics_ctl.model.scene import Scene


@pytest.fixture
def cell():
    scene = Scene()
    scene.add("table", pose=kc.make_pose((0, 0, 0.7)), shapes=[kc.Box((0, 0, -0.05), (2, 1, 0.1))])
    scene.add_robot(kc.load_robot("panda"), "table", kc.make_pose((-0.5, 0, 0)), prefix="l_")
    scene.add_robot(kc.load_robot("ur5e"), "table", kc.make_pose((0.5, 0, 0), rpy=(0, 0, 3)), prefix="r_")
    scene.add("cup", "table", kc.make_pose((0, 0.2, 0.05)), shapes=[kc.Cylinder((0, 0, 0), 0.03, 0.1)], joint="free")
    return scene


def test_each_robot_moves_as_it_does_alone(cell):
    cell.q = np.random.default_rng(0).normal(size=len(cell.q))
    for name, prefix, mount in (("panda", "l_", (-0.5, 0, 0.7)), ("ur5e", "r_", (0.5, 0, 0.7))):
        robot = kc.load_robot(name)
        columns = [cell.forest.coordinates[prefix + joint].start for joint in robot.joint_names]
        base = cell.pose(prefix + robot.base)
        np.testing.assert_allclose(base[:3, 3], mount, atol=1e-12)
        np.testing.assert_allclose(cell.pose(prefix + robot.tip), base @ robot.pose(cell.q[columns]), atol=1e-12)
        turned = np.kron(np.eye(2), base[:3, :3]) @ robot.jacobian(cell.q[columns])
        np.testing.assert_allclose(cell.jacobian(prefix + robot.tip)[:, columns], turned, atol=1e-12)


def test_attach_keeps_the_pose_and_then_follows(cell):
    cell.set_joints({"cup": (0.1, 0, 0, 1, 0, 1, 0), "r_elbow_joint": 1.0})
    before, size = cell.pose("cup"), len(cell.q)
    grasp = np.linalg.inv(cell.pose("l_panda_link8")) @ before
    cell.attach("cup", "l_panda_link8")
    np.testing.assert_allclose(cell.pose("cup"), before, atol=1e-12)
    assert len(cell.q) == size - 7 and cell.q[cell.joint_names.index("r_elbow_joint")] == 1.0
    cell.set_joints({"l_panda_joint1": 1.0})
    carried = cell.pose("l_panda_link8") @ grasp
    np.testing.assert_allclose(cell.pose("cup"), carried, atol=1e-12)
    cell.attach("cup", None)
    cell.set_joints({"l_panda_joint1": 0.0})
    np.testing.assert_allclose(cell.pose("cup"), carried, atol=1e-12)


def test_set_parent_and_set_pose_keep_the_joint(cell):
    cell.add("shelf", pose=kc.make_pose((2, 0, 0)))
    cell.set_joints({"cup": (0, 0, 0.5, 1, 0, 0, 0)})
    cell.set_parent("cup", "shelf")
    assert cell.parent("cup") == "shelf"
    np.testing.assert_allclose(cell.pose("cup")[:3, 3], (2, 0.2, 0.55))
    cell.set_pose("cup", np.eye(4))
    np.testing.assert_allclose(cell.pose("cup")[:3, 3], (2, 0, 0.5))


def test_remove_takes_all_below(cell):
    cell.remove("table")
    assert cell.frame_names == [] and cell.q.shape == (0,) and cell.obstacles() == []


def test_an_arm_of_the_scene_sees_the_rest_as_obstacles_in_its_base_frame(cell):
    arm = cell.robot("l_panda_link0", "l_panda_link8")
    obstacles = {shape.name: shape for shape in cell.obstacles(arm)}
    assert not any(name.startswith("l_") for name in obstacles) and "r_forearm_link" in obstacles
    assert all(name.startswith("l_") for name in arm.body.links)
    np.testing.assert_allclose(obstacles["table"].center, (0.5, 0, -0.05))
    in_world = {shape.name: shape for shape in cell.obstacles(kc.load_robot("panda"))}
    np.testing.assert_allclose(in_world["cup"].center, (0, 0.2, 0.75))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda scene: scene.add("cup"), "not taken"),
        (lambda scene: scene.add("lid", "cop"), "Did you mean 'cup'"),
        (lambda scene: scene.add("lid", joint="hing"), "Did you mean 'hinge'"),
        (lambda scene: scene.add("lid", joint="hinge", limits=(1, 0)), "Swap"),
        (lambda scene: scene.add("lid", shapes=[kc.Plane((0, 0, 0), (0, 0, 1))]), "must be spheres"),
        (lambda scene: scene.set_parent("table", "cup"), "cycle"),
        (lambda scene: scene.attach("l_panda_link1", "l_panda_link5"), "cycle"),
        (lambda scene: scene.add_robot(kc.load_robot("panda"), prefix="l_"), "Give a prefix"),
        (lambda scene: scene.set_joints({"l_panda_joint1": 1.0, "cup": np.zeros(7)}), "is zero"),
        (lambda scene: scene.set_joints({"l_panda_joint9": 1.0}), "Unknown independent joint"),
        (lambda scene: setattr(scene, "q", [0.0]), "numbers"),
    ],
)
def test_a_refused_edit_changes_nothing(cell, edit, message):
    names, q = cell.frame_names, cell.q
    with pytest.raises(kc.InputError, match=message):
        edit(cell)
    assert cell.frame_names == names and np.array_equal(cell.q, q)


def test_a_urdf_loads_as_a_whole_forest(tmp_path):
    path = tmp_path / "drone.urdf"
    path.write_text(
        '<robot name="drone"><link name="world"/><link name="body"/>'
        '<joint name="flight" type="floating"><parent link="world"/><child link="body"/><origin xyz="0 0 1"/></joint>'
        "</robot>"
    )
    scene = kc.load_scene(path)
    scene.q = (1, 2, 3, 0, 0, 0, 1)
    np.testing.assert_allclose(scene.pose("body"), kc.make_pose((1, 2, 4), rpy=(0, 0, np.pi)), atol=1e-12)
