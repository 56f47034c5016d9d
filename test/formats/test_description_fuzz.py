"""Whatever is in a file, the parsers give a result or an error of ours."""

import random
import re

import numpy as np
import pytest

import kinematics_ctl as kc
from kinematics_ctl.formats.yaml_files import read_yaml
from support.descriptions import LIMIT, branch, joint, link, urdf, write

ARM = urdf(
    link("base", '<box size="1 1 1"/>', '<mesh filename="package://p/m.stl" scale="1 1 1"/>'),
    branch("base", "a", "b", inner=LIMIT + '<safety_controller soft_lower_limit="-1" soft_upper_limit="1"/>'),
    link("c", '<cylinder radius="1" length="1"/>', '<mesh filename="m.stl"/>', tag="visual"),
    joint("follower", "b", "c", inner='<mimic joint="a_joint" multiplier="2" offset="0"/>'),
)
SRDF = """<robot name="arm"><group name="g"><chain base_link="base" tip_link="c"/></group>
<group_state name="home"><joint name="a_joint" value="1"/></group_state>
<disable_collisions link1="a" link2="c"/><disable_default_collisions link="b"/></robot>"""
LIMITS = """joint_limits:
  a_joint: &a {has_velocity_limits: true, max_velocity: 1.5, min_position: !degrees -30, max_position: 1}
  b_joint:
    <<: *a
    max_jerk: 1e3
"""
WORDS = ["", " ", "0", "-1", "1e308", "1e-320", "inf", "-inf", "nan", "9" * 400, "1,5", "a", "b", "base", "a_joint"]
WORDS += ["fixed", "planar", "floating", "prismatic", "continuous", "é", "\0", "\n", "<", ">", "&", '"', "${", "%00"]
WORDS += ["[]", "{}", "[", "? ", "*a", "&a ", "!!int ", "!!set ", "!!binary ", "!!timestamp ", "null", "true", "0x_"]


def mutants(text, count):
    chance, tokens = random.Random(0), re.findall(r"[\w.-]+|.", text, re.DOTALL)
    values = [index for index, token in enumerate(tokens) if re.match(r"[\w.-]", token)]
    for _ in range(count):
        changed = list(tokens)
        for _ in range(chance.randint(1, 3)):
            index = chance.choice(values) if chance.random() < 0.9 else chance.randrange(len(tokens))
            changed[index] = chance.choice(WORDS if chance.random() < 0.8 else tokens)
        content = "".join(changed).encode(chance.choice(["utf-8", "utf-8", "utf-16"]))
        yield content[: chance.randrange(len(content))] if chance.random() < 0.05 else content


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    ("argument", "text"),
    [("path_or_bundled_name", ARM), ("srdf", SRDF), ("joint_limits", LIMITS)],
    ids=["urdf", "srdf", "limits"],
)
def test_a_mutated_file_loads_or_is_refused(tmp_path, argument, text):
    arguments, loaded, count = {"path_or_bundled_name": write(tmp_path / "arm.urdf", ARM)}, 0, 600
    for content in mutants(text, count):
        try:
            robot = kc.load_robot(**arguments | {argument: write(tmp_path / "mutant", content)})
        except kc.DescriptionError:
            continue
        loaded += 1
        assert np.isfinite(robot.pose(robot.default_q)).all(), content
    assert 0 < loaded < count


def test_random_bytes_are_read_or_refused(tmp_path):
    chance, refused = random.Random(1), 0
    for _ in range(300):
        path = write(tmp_path / "noise", chance.randbytes(chance.randrange(40)))
        with pytest.raises(kc.DescriptionError):
            kc.load_robot(path)
        try:
            read_yaml(path)
        except kc.DescriptionError:
            refused += 1
    assert refused
