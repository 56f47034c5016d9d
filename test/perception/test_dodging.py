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
