"""Damped Gauss-Newton with a line search, within bounds, on dense or sparse Jacobians."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import LinAlgError, cho_factor, cho_solve, solveh_banded
from scipy.sparse.linalg import splu

from kinematics_ctl.arrays import Array
from kinematics_ctl.errors import InputError
from kinematics_ctl.optim.lagrangian import Lagrangian
from kinematics_ctl.optim.nlp import NLP, Matrix, evaluate_checked

_LEAST_DAMPING, _FIRST_DAMPING, _MOST_DAMPING = 1e-10, 1.0, 1e20
_HALVINGS = 12
_ROUNDING = 1e-14
_RIDGE, _FAST = 1e-9, 0.1
_MODEL_ROUNDS = 4
_WIDEST_BAND = 200


class Point(NamedTuple):
    x: Array
    phi: Array
    jacobian: Matrix

    @property
    def finite(self) -> bool:
        entries = self.jacobian.data if sparse.issparse(self.jacobian) else self.jacobian
        return bool(np.isfinite(self.phi).all() and np.isfinite(entries).all())


class GaussNewton:
    """Minimises a `Lagrangian`, which may change between calls of `descend`. `point` is the best so far.

    On dense problems, the curvature that Gauss-Newton leaves out is estimated from how the Jacobian changes.
    """

    def __init__(self, nlp: NLP, merit: Lagrangian, x: Array, max_step: float) -> None:
        self.nlp, self.merit, self.max_step = nlp, merit, max_step
        self.evaluations = 0
        self.point = self._visit(x)
        if not self.point.finite:
            names = [name for name, rows in nlp.rows.items() if not np.isfinite(self.point.phi[rows]).all()]
            raise InputError(f"{', '.join(names) or 'The Jacobian'} is not finite at the start. Start elsewhere.")
        self._damping = _FIRST_DAMPING
        self._curvature = None if sparse.issparse(self.point.jacobian) else np.zeros((len(x), len(x)))

    def descend(self, tolerance: float, last_evaluation: int) -> bool:
        """Step until a step is shorter than `tolerance`. False if the evaluations run out first."""
        self._damping = min(self._damping, _FIRST_DAMPING)
        while self.evaluations < last_evaluation:
            old, hessian = self.point, self.nlp.hessian(self.point.x)
            gradient = self._slopes(old) @ old.jacobian
            step = self._direction(gradient, hessian)
            length = float(np.abs(step).max(initial=0.0))
            if length > self.max_step:
                step *= self.max_step / length
            slope, value = float(gradient @ step), self.merit.value(old.phi)
            fraction = self._line_search(step, slope, value)
            if fraction:
                self._learn_curvature(old, hessian)
            short = min(length, self.max_step) * max(fraction, 0.5**_HALVINGS) < tolerance
            if short or -slope <= 100 * _ROUNDING * abs(value):
                return True
            factor = 0.2 if fraction == 1.0 else 2.0 / max(fraction, 0.02)
            self._damping = max(self._damping * factor, _LEAST_DAMPING)
        return False

    def _visit(self, x: Array) -> Point:
        self.evaluations += 1
        x = np.clip(x, self.nlp.lower, self.nlp.upper)
        return Point(x, *evaluate_checked(self.nlp, x))

    def _slopes(self, point: Point) -> Array:
        return self.merit.derivatives(point.phi, self.merit.active(point.phi))[0]

    def _line_search(self, step: Array, slope: float, value: float) -> float:
        """Move by the largest fraction of `step` that goes far enough downhill, and return it."""
        for halvings in range(_HALVINGS if slope < 0.0 else 0):
            fraction = 0.5**halvings
            trial = self._visit(self.point.x + fraction * step)
            if trial.finite and self.merit.value(trial.phi) <= value + 0.01 * fraction * slope + _ROUNDING * abs(value):
                self.point = trial
                return fraction
        return 0.0

    def _direction(self, gradient: Array, hessian: Matrix | None) -> Array:
        """A step downhill. Where it would cross a bound or a constraint, it is worked out again with that one held."""
        x, phi, jacobian = self.point
        below, above = self.nlp.lower - x, self.nlp.upper - x
        while self._damping < _MOST_DAMPING:
            held = ((below == 0.0) & (gradient > 0.0)) | ((above == 0.0) & (gradient < 0.0))
            active, step, best = self.merit.active(phi), np.zeros(len(x)), None
            if not gradient[~held].any():
                break
            for _ in range(_MODEL_ROUNDS):
                free_step = self._solve_model(active, held, step * held, hessian)
                if free_step is None:
                    break
                step = np.clip(free_step, below, above)
                if gradient @ step < 0.0:
                    best = step
                crossing, meeting = step != free_step, self.merit.active(phi + jacobian @ step) & ~active
                if not (crossing.any() or meeting.any()):
                    break
                held, active = held | crossing, active | meeting
            if best is not None:
                return best
            self._damping *= 10.0
        return np.zeros(len(x))

    def _solve_model(
        self, active: NDArray[np.bool_], held: NDArray[np.bool_], step: Array, hessian: Matrix | None
    ) -> Array | None:
        """`step` with the entries that are not `held` at the quadratic model's minimum. None if it has none."""
        _, phi, jacobian = self.point
        first, second = self.merit.derivatives(phi, active)
        used, free = np.flatnonzero(second), np.flatnonzero(~held)
        rows = jacobian[used]
        if self._curvature is None:
            matrix = sparse.csr_array(rows.T @ rows.multiply(second[used, None]))
            matrix = matrix if hessian is None else matrix + sparse.csr_array(hessian)
        else:
            matrix = (rows.T * second[used]) @ rows + self._curvature
            matrix += 0.0 if hessian is None else hessian.toarray() if sparse.issparse(hessian) else hessian
        if len(free):
            right = -(first @ jacobian + matrix @ step)[free]
            try:
                step[free] = _solve_positive(matrix[free][:, free] if held.any() else matrix, self._damping, right)
            except LinAlgError:
                return None
        return step

    def _learn_curvature(self, old: Point, hessian: Matrix | None) -> None:
        """A BFGS update, from which curvature of the wrong sign is left out, so that the model keeps a minimum."""
        if self._curvature is None:
            return
        step = self.point.x - old.x
        slopes = self._slopes(self.point) * (1.0 if hessian is None else ~self.merit.f)
        change = slopes @ (self.point.jacobian - old.jacobian)
        measured = float(step @ change)
        # While the squares shrink fast, Gauss-Newton is the better model: what they would add is about to vanish.
        before = self.merit.value(old.phi)
        is_shrinking = not self.merit.f.any() and self.merit.value(self.point.phi) < before - _FAST * abs(before)
        if is_shrinking or measured <= 0.01 * math.sqrt((step @ step) * (change @ change)):
            self._curvature *= 0.5
            return
        # The estimate starts singular. Without a ridge, rounding would grow into curvature that is hugely negative.
        self._curvature += _RIDGE * self._curvature.trace() * np.eye(len(step))
        predicted = self._curvature @ step
        if (expected := float(step @ predicted)) > 0.0:
            self._curvature -= np.outer(predicted, predicted) / expected
            self._curvature *= min(1.0, measured / expected)
        self._curvature += np.outer(change, change) / measured


def _solve_positive(matrix: Matrix, damping: float, right: Array) -> Array:
    """Solve `(matrix + damping I) x = right`, or raise `LinAlgError` if that matrix is not positive definite."""
    size = len(right)
    if not sparse.issparse(matrix):
        return cho_solve(cho_factor(matrix + damping * np.eye(size), check_finite=False), right, check_finite=False)
    lower = sparse.tril(matrix, format="coo")
    width = int((lower.row - lower.col).max(initial=0))
    if width <= _WIDEST_BAND:
        band = np.zeros((width + 1, size))
        band[lower.row - lower.col, lower.col] = lower.data
        band[0] += damping
        return solveh_banded(band, right, lower=True, check_finite=False)
    damped = sparse.csc_matrix(matrix + damping * sparse.identity(size))
    damped.indices, damped.indptr = damped.indices.astype(np.intc), damped.indptr.astype(np.intc)
    try:
        factors = splu(damped, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise LinAlgError from error
    if (factors.U.diagonal() <= 0.0).any():
        raise LinAlgError
    return factors.solve(right)
