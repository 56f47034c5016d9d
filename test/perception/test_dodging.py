"""From images of the exact meshes, through the pipeline and the controller, to clearance as Coal measures it."""

import numpy as np
import pytest

from support.camera_episodes import hold_pose, passing_box
from support.mesh_camera import MeshWorld

pytestmark = pytest.mark.compiled


@pytest.mark.parametrize("arm", ["panda", "ur5"])
def test_the_arm_keeps_clear_of_a_box_that_only_the_camera_knows(arm):
    world = MeshWorld(arm, table=True)
    box_at = passing_box(world, seed=0)
    assert min(world.clearance(world.home, box_at(time)) for time in np.arange(0.0, 4.0, 0.1)) <= 0.0
    assert hold_pose(world, box_at, seconds=4.0).clearance > 0.015


@pytest.mark.parametrize("arm", ["panda", "ur5"])
def test_the_arm_does_not_flee_from_its_own_image(arm):
    assert hold_pose(MeshWorld(arm, table=True), None, seconds=1.0).joint_travel < 1e-3


def test_the_tool_gives_way_and_does_not_slip_into_the_side_that_the_camera_cannot_see():
    world = MeshWorld(width=200, table=True)
    tool = world.frame_pose(world.home, world.tip)[:3, 3]
    outcome = hold_pose(world, lambda time: (np.add(tool, (0, max(0.6 - 0.3 * time, 0.05), 0)), (0.2, 0.2, 0.2)), 3.5)
    assert outcome.clearance > 0.015
