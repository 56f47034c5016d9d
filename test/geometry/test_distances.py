import numpy as np
import pytest

import kinematics_ctl as kc
from kinematics_ctl.geometry.distances import segment_to_shape
from kinematics_ctl.geometry.shape_table import name_of_row, pack_shapes

coal = pytest.importorskip("coal")

PAIRS = {
    "sphere": (kc.Sphere((0, 0, 0), 0.2), coal.Sphere(0.2)),
    "capsule": (kc.Capsule((0, 0, -0.3), (0, 0, 0.3), 0.1), coal.Capsule(0.1, 0.6)),
    "box": (kc.Box((0, 0, 0), (0.2, 0.5, 0.9)), coal.Box(0.2, 0.5, 0.9)),
    "cylinder": (kc.Cylinder((0, 0, 0), 0.3, 0.4), coal.Cylinder(0.3, 0.4)),
    "plane": (kc.Plane((0, 0, 0), (0, 0, 2)), coal.Halfspace(np.array([0.0, 0.0, 1.0]), 0.0)),
}


def random_pose(random):
    return kc.make_pose(random.normal(0, 0.4, 3), wxyz=random.normal(size=4))


@pytest.mark.parametrize("kind", PAIRS)
def test_distances_and_normals_agree_with_coal(kind):
    random, (ours, theirs), apart = np.random.default_rng(0), PAIRS[kind], 0
    request = coal.DistanceRequest()
    request.gjk_tolerance = 1e-10
    for turn in range(200):
        here, there, half = random_pose(random), random_pose(random), random.choice([0.0, 0.1, 0.6])
        if turn % 4 == 0:
            here[:3, :3] = there[:3, :3]  # Parallel.
        start, end = (tuple(here[:3, 3] + side * half * here[:3, 2]) for side in (-1, 1))
        distance, _, normal = segment_to_shape(start, end, pack_shapes([ours.transformed(there)]), 0)
        result, (first, second) = coal.DistanceResult(), (coal.Transform3s(p[:3, :3], p[:3, 3]) for p in (there, here))
        expected = coal.distance(theirs, first, coal.Capsule(0.01, 2 * half), second, request, result) + 0.01
        assert np.linalg.norm(normal) == pytest.approx(1.0)
        if expected > 1e-2:
            apart += 1
            assert distance == pytest.approx(expected, abs=1e-6)
            np.testing.assert_allclose(normal, result.normal, atol=2e-3)
        elif expected < 0:
            assert distance < 1e-9
    assert apart > 50


@pytest.mark.parametrize("kind", PAIRS)
def test_inside_a_shape_the_normal_leads_out(kind):
    random, table = np.random.default_rng(1), pack_shapes([PAIRS[kind][0]])
    for _ in range(100):
        middle, half = random.normal(0, 0.03, 3), random.normal(0, 0.3, 3)
        distance, _, normal = segment_to_shape(tuple(middle - half), tuple(middle + half), table, 0)
        middle += 1e-5 * np.array(normal)
        assert segment_to_shape(tuple(middle - half), tuple(middle + half), table, 0)[0] > distance - 1e-9


def test_rows_are_named_after_their_shapes():
    shapes = [kc.PointCloud(np.zeros((3, 3)), name="cloud"), kc.PointCloud([]), kc.Box((0, 0, 0), (1, 1, 1))]
    assert [name_of_row(shapes, row) for row in range(len(pack_shapes(shapes)))] == ["cloud"] * 3 + ["box 2"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: kc.Sphere((0, 0), 0.1), "center must be 3 numbers"),
        (lambda: kc.Sphere((0, 0, 0), -0.1), "radius must be"),
        (lambda: kc.Sphere((0, 0, 0), 0.1, (np.inf, 0, 0)), r"velocity\[0\] is inf"),
        (lambda: kc.Box((0, 0, 0), (1, -1, 1)), "edge lengths"),
        (lambda: kc.Plane((0, 0, 0), (0, 0, 0)), "normal is zero"),
        (lambda: kc.PointCloud([[0, 0, np.nan]]), r"points\[0, 2\] is nan"),
        (lambda: pack_shapes([(0, 0, 0)]), "is not a shape"),
    ],
)
def test_bad_shapes_are_refused(make, message):
    with pytest.raises(kc.InputError, match=message):
        make()
