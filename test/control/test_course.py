"""A few episodes of the obstacle course, judged on the exact meshes."""

import pytest

from support.robots import example_robot

pytest.importorskip("pinocchio")
pytestmark = pytest.mark.compiled


@pytest.mark.parametrize(("seed", "noisy"), [(0, False), (1, False), (2, True)])
@pytest.mark.parametrize("task", ["hold", "reach"])
@pytest.mark.parametrize("arm", ["panda", "ur5"])
def test_the_episode_is_won(arm, task, seed, noisy):
    from benchmarks.avoidance.episodes import make_episode
    from benchmarks.avoidance.judge import run_episode
    from benchmarks.avoidance.our_drivers import ControllerDriver

    example_robot()
    episode = make_episode(arm, task, seed)
    verdict = run_episode(episode, ControllerDriver(episode), noisy)
    assert verdict.won, verdict
