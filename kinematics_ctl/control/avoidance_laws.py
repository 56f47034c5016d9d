"""The bare null-space avoidance laws, for study and comparison. They are not safe on an arm: use `Controller` there.

Each takes the task's m x n `jacobian` and its wanted `task_velocity`, the k x n `point_jacobian` of the robot's point
nearest the obstacle, the unit `normal` from the obstacle to that point, and the `speed` at which it should leave.
"""

import numpy as np
from numpy.typing import ArrayLike

from kinematics_ctl.arrays import Array, as_array, as_positive, as_unit_vector

_NEGLIGIBLE = 1e-10


def escape_speed(distance: float, influence_distance: float, nominal_speed: float) -> float:
    """v₀ = vₙ (d_m² / d² − 1) within the influence distance d_m, and 0 beyond it."""
    nearness = as_positive(influence_distance, "influence_distance") / as_positive(distance, "distance")
    return as_positive(nominal_speed, "nominal_speed", or_zero=True) * max(nearness**2 - 1.0, 0.0)


def exact_avoidance(
    jacobian: ArrayLike, task_velocity: ArrayLike, point_jacobian: ArrayLike, normal: ArrayLike, speed: float
) -> Array:
    """q̇ = J⁺ẋ + (J₀N)⁺ (v₀n₀ − J₀J⁺ẋ): the point moves straight away."""
    follow, null, rows, away = _parts(jacobian, task_velocity, point_jacobian, normal, speed)
    return follow + _inverse(rows @ null) @ (speed * away - rows @ follow)


def reduced_avoidance(
    jacobian: ArrayLike, task_velocity: ArrayLike, point_jacobian: ArrayLike, normal: ArrayLike, speed: float
) -> Array:
    """q̇ = J⁺ẋ + (J_d N)⁺ (v₀ − J_d J⁺ẋ), with J_d = n₀ᵀJ₀: only the distance's rate is set."""
    follow, null, rows, away = _parts(jacobian, task_velocity, point_jacobian, normal, speed)
    row = (away @ rows)[None]
    return follow + _inverse(row @ null) @ (speed - row @ follow)


def approximate_avoidance(
    jacobian: ArrayLike, task_velocity: ArrayLike, point_jacobian: ArrayLike, normal: ArrayLike, speed: float
) -> Array:
    """q̇ = J⁺ẋ + N J_d⁺ v₀: the cheapest, and the point may still come nearer."""
    follow, null, rows, away = _parts(jacobian, task_velocity, point_jacobian, normal, speed)
    return follow + null @ _inverse((away @ rows)[None])[:, 0] * speed


def _parts(
    jacobian: ArrayLike, task_velocity: ArrayLike, point_jacobian: ArrayLike, normal: ArrayLike, speed: float
) -> tuple[Array, Array, Array, Array]:
    task = as_array(jacobian, "jacobian", (None, None))
    rows = as_array(point_jacobian, "point_jacobian", (None, task.shape[1]))
    as_positive(speed, "speed", or_zero=True)
    inverse = _inverse(task)
    follow = inverse @ as_array(task_velocity, "task_velocity", (len(task),))
    return follow, np.eye(task.shape[1]) - inverse @ task, rows, as_unit_vector(normal, "normal", len(rows))


def _inverse(matrix: Array) -> Array:
    """The pseudo-inverse, cut off at an absolute size: with no null space, J₀N is rounding error and nothing else."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    kept = values > _NEGLIGIBLE
    return right[kept].T / values[kept] @ left[:, kept].T
