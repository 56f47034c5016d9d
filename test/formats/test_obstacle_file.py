import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinematics_ctl.errors import DescriptionError
from kinematics_ctl.formats.obstacle_file import read_obstacle_file


def read(tmp_path, text):
    (tmp_path / "cell.yaml").write_text(text)
    return read_obstacle_file(tmp_path / "cell.yaml")


def test_every_shape_and_a_tool_are_read(tmp_path):
    obstacles, attached = read(
        tmp_path,
        """
version: 1
obstacles:
  - {type: plane, name: table, point: [0, 0, 0], normal: [0, 0, 2]}
  - {type: Sphere, center: [1, 2, 3], radius: 1e-1}
  - {type: box, center: [0, 0, 0], size: [1, 2, 3], rpy: [0.1, 0.2, 0.3]}
  - {type: cylinder, center: [0, 0, 0], radius: 0.1, length: 1}
attached:
  - {type: capsule, link: hand, start: [0, 0, 0], end: [0, 0, 0.1], radius: 0.01}
""",
    )
    assert [shape.name for shape in obstacles] == ["table", "obstacle 2", "obstacle 3", "obstacle 4"]
    assert obstacles[1].radius == 0.1
    np.testing.assert_allclose(obstacles[2].rotation, Rotation.from_euler("xyz", [0.1, 0.2, 0.3]).as_matrix())
    assert [(link, shape.name) for link, shape in attached] == [("hand", "tool 1")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must hold"),
        ("version: 2", "newer"),
        ("obstacle: []", "Did you mean 'obstacles'"),
        ("obstacles: {type: sphere}", "must be a list"),
        ("obstacles: [{type: spere}]", "Did you mean 'sphere'"),
        ("obstacles: [{type: sphere, centre: [0, 0, 0], radius: 1}]", "entry 1.*Did you mean 'center'"),
        ("obstacles: [{type: sphere, center: [0, 0, 0]}]", "needs radius"),
        ("obstacles: [{type: sphere, center: [0, 0, .nan], radius: 1}]", "finite"),
    ],
)
def test_d6_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(DescriptionError, match=message):
        read(tmp_path, text)
