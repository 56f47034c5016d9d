import json
import os
import signal
import sys
import time
from pathlib import Path

import pytest

from support.command_line import start_command

pytestmark = [pytest.mark.ros, pytest.mark.compiled, pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")]


@pytest.fixture
def start_demo(tmp_path):
    """Starts the demo, and returns it with its nodes' process ids by name once it has printed `cue`."""
    started = []

    def start(*words, cue="Step 1", **variables):
        started.append(demo := start_command("demo", *words, folder=tmp_path, TMPDIR=str(tmp_path), **variables))
        lines = []
        while not lines or not lines[-1].startswith(cue):
            lines.append(demo.stderr.readline())
            assert lines[-1], lines
        children = Path(f"/proc/{demo.pid}/task/{demo.pid}/children").read_text().split()
        commands = {int(pid): Path(f"/proc/{pid}/cmdline").read_text() for pid in children}
        names = ("fake_arm_node", "ik_node", "move_to_node")
        return demo, {name: next(pid for pid, text in commands.items() if f"ros.{name}" in text) for name in names}

    yield start
    for demo in started:
        demo.kill()
        demo.communicate()


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_the_demo_passes_on_its_own_domain_though_its_nodes_are_starved(start_demo, tmp_path):
    settings = {"ROS_DOMAIN_ID": "33", "ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF", "ROS_STATIC_PEERS": "127.0.0.1"}
    demo, nodes = start_demo("--json", **settings)
    for pid in nodes.values():
        variables = dict(entry.split("=", 1) for entry in Path(f"/proc/{pid}/environ").read_text().split("\0") if entry)
        assert variables["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
        assert variables["ROS_DOMAIN_ID"] != "33"
        assert "ROS_STATIC_PEERS" not in variables
        os.kill(pid, signal.SIGSTOP)
        time.sleep(0.6)  # The fault itself: past the nodes' time-outs, and short of Fast DDS's 1 s health check.
        os.kill(pid, signal.SIGCONT)
    out, err = demo.communicate(timeout=600)
    assert demo.returncode == 0, out + err
    move, hold, path = json.loads(out)["runs"][0]["steps"]
    assert move["arrival"] == pytest.approx(move["predicted_arrival"], abs=0.15)
    assert 0.02 < hold["least_clearance"] < 0.2
    assert hold["peak_speed_share"] > 0.1
    assert max(hold["largest_error"], path["largest_error"]) < 0.01
    assert [file.name for file in tmp_path.iterdir()] == ["demo_report.html"]
    assert not any(map(is_running, nodes.values()))


def test_the_camera_demo_passes(start_demo):
    demo, _ = start_demo("camera", "--json")
    out, err = demo.communicate(timeout=600)
    assert demo.returncode == 0, out + err
    assert 0.0 < json.loads(out)["runs"][0]["steps"][-1]["least_clearance"] < 0.25


@pytest.mark.parametrize(
    ("number", "cue", "code"),
    [(signal.SIGINT, "Step 1", 130), (signal.SIGTERM, "Starting", 143), (signal.SIGKILL, "Starting", -9)],
)
def test_no_node_outlives_the_demo(number, cue, code, start_demo):
    demo, nodes = start_demo(cue=cue)
    demo.send_signal(number)
    _, err = demo.communicate(timeout=60)
    assert demo.returncode == code, err
    assert "Traceback" not in err
    deadline = time.monotonic() + 30
    while any(map(is_running, nodes.values())):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_dead_node_is_named_and_the_others_are_ended(start_demo):
    demo, nodes = start_demo(cue="Starting")
    os.kill(nodes["ik_node"], signal.SIGKILL)
    _, err = demo.communicate(timeout=60)
    assert demo.returncode == 1
    assert "error: ik_node ended" in err
    assert not any(map(is_running, nodes.values()))
