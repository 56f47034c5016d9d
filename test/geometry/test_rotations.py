import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinematics_ctl as kc
from kinematics_ctl.compiled import kernel
from kinematics_ctl.geometry import rotations as r
from kinematics_ctl.geometry import transforms as t
from kinematics_ctl.geometry.pose_kernels import rotation_between

AXES = np.vstack([np.eye(3), [[1, 1, 0], [-1, 0, 1]], np.random.default_rng(0).normal(size=(4, 3))])
ANGLES = [0.0, 1e-12, 1e-6, 0.7, 2.8, np.pi - 1e-7, np.pi]
VECTORS = [angle * axis / np.linalg.norm(axis) for axis in AXES for angle in ANGLES]
SPIN = np.array([0.3, -0.7, 0.5])


def matrix_of(vector):
    return Rotation.from_rotvec(vector).as_matrix()


def test_conversions_agree_with_scipy_from_zero_to_half_a_turn():
    for vector in VECTORS:
        matrix, xyzw = matrix_of(vector), Rotation.from_rotvec(vector).as_quat()
        np.testing.assert_allclose(r.matrix_from_rotation_vector(vector), matrix, atol=1e-14)
        np.testing.assert_allclose(r.xyzw_from_wxyz(r.wxyz_from_rotation_vector(vector)), xyzw, atol=1e-14)
        assert abs(r.wxyz_from_matrix(matrix) @ r.wxyz_from_xyzw(xyzw)) == pytest.approx(1.0, abs=1e-14)
        np.testing.assert_allclose(matrix_of(r.rotation_vector_from_matrix(matrix)), matrix, atol=1e-14)
        if np.linalg.norm(vector) < 3.0:
            np.testing.assert_allclose(r.rotation_vector_from_wxyz(-r.wxyz_from_xyzw(xyzw)), vector, rtol=1e-12)


def test_the_compiled_rotation_error_agrees_from_zero_to_half_a_turn():
    between = kernel(lambda a, b: rotation_between(a, 0, b, 0))
    start = kc.make_pose(rpy=(0.4, -1.0, 2.0))
    for vector in VECTORS:
        found = between(start[None], (kc.make_pose(rotation=matrix_of(vector)) @ start)[None])
        np.testing.assert_allclose(matrix_of(found), matrix_of(vector), atol=1e-12)


def test_products_and_inverses_are_those_of_the_matrices():
    for a, b in np.random.default_rng(1).normal(size=(20, 2, 4)):
        product = r.matrix_from_wxyz(r.wxyz_product(a, r.wxyz_inverse(b)))
        np.testing.assert_allclose(product, r.matrix_from_wxyz(a) @ r.matrix_from_wxyz(b).T, atol=1e-14)


@pytest.mark.parametrize("rpy", [(0.3, -0.8, 2.5), (0.3, np.pi / 2, -1.0), (-2.0, -np.pi / 2, 0.4), (np.pi, 0, 0)])
def test_roll_pitch_yaw_even_at_gimbal_lock(rpy):
    matrix = Rotation.from_euler("xyz", rpy).as_matrix()
    np.testing.assert_allclose(r.matrix_from_rpy(rpy), matrix, atol=1e-14)
    np.testing.assert_allclose(r.matrix_from_rpy(r.rpy_from_matrix(matrix)), matrix, atol=1e-14)


def test_rates_agree_with_finite_differences():
    def spin_between(before, after):
        return Rotation.from_matrix(after @ before.T).as_rotvec() / 2e-6

    for vector in VECTORS:
        wxyz, matrix = r.wxyz_from_rotation_vector(vector), matrix_of(vector)
        rate = r.rotation_vector_rate(vector, SPIN)
        np.testing.assert_allclose(
            spin_between(*matrix_of([vector - 1e-6 * rate, vector + 1e-6 * rate])), SPIN, atol=1e-8
        )
        np.testing.assert_allclose(r.angular_velocity_from_rotation_vector_rate(vector, rate), SPIN)
        rate = r.wxyz_rate(wxyz, SPIN)
        ends = (r.matrix_from_wxyz(wxyz + step * rate) for step in (-1e-6, 1e-6))
        np.testing.assert_allclose(spin_between(*ends), SPIN, atol=1e-8)
        np.testing.assert_allclose(r.angular_velocity_from_wxyz_rate(3 * wxyz, 3 * rate), SPIN)
        rate = r.matrix_rate(matrix, SPIN)
        np.testing.assert_allclose(rate, (matrix_of(1e-6 * SPIN) - matrix_of(-1e-6 * SPIN)) @ matrix / 2e-6, atol=1e-8)
        np.testing.assert_allclose(r.angular_velocity_from_matrix_rate(matrix, rate), SPIN)


def test_transforms():
    pose, twist = kc.make_pose((1, 2, 3), xyzw=(0, 0, 1, 1)), np.array([0.1, 0.2, -0.3, *SPIN])
    np.testing.assert_allclose(t.transform_points(pose, [1, 0, 0]), [1, 3, 3])
    np.testing.assert_allclose(t.invert(pose), np.linalg.inv(pose), atol=1e-14)
    np.testing.assert_allclose(t.pose_error(pose, pose + 1e-7 * t.pose_rate(pose, twist)) / 1e-7, twist, atol=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: kc.make_pose(wxyz=(0, 0, 0, 0)), "quaternion is zero"),
        (lambda: kc.make_pose((0, np.nan, 0)), r"position\[1\] is nan"),
        (lambda: kc.make_pose(rotation=np.diag([1, 1, -1])), "right-handed"),
        (lambda: kc.make_pose(rpy=(0, 0, 0), wxyz=(1, 0, 0, 0)), "given twice"),
        (lambda: t.as_pose(kc.make_pose((1, 2, 3)).T), "transposed"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(kc.InputError, match=message):
        make()
