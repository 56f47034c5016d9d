"""Solves a non-linear program: Gauss-Newton inside the method of multipliers."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kinematics_ctl.arrays import Array, as_array
from kinematics_ctl.optim.lagrangian import Lagrangian
from kinematics_ctl.optim.newton import GaussNewton
from kinematics_ctl.optim.nlp import NLP
from kinematics_ctl.settings import Settings, setting

_EVALUATIONS_PER_ROUND = 60
_MOST_ROUNDS = 200
_MOST_PENALTY = 1e14


@dataclass(frozen=True)
class SolverSettings(Settings):
    """The keyword arguments of `solve_nlp`."""

    tolerance: float = setting(1e-6, "How far a constraint may be broken.", range=(1e-14, 1.0))
    step_tolerance: float = setting(1e-7, "A step that changes no variable by more has converged.", range=(1e-14, 1.0))
    max_step: float = setting(1e6, "The most that one step changes a variable.", range=(1e-6, 1e12))
    penalty: float = setting(10.0, "The weight of the squared constraints at the start.", range=(1e-6, 1e12))
    max_evaluations: int = setting(3000, "The evaluations after which one attempt gives up.", range=(1, 1e9))
    restarts: int = setting(0, "Further attempts, from `initial_sample`, while none is feasible.", range=(0, 1e6))
    random_seed: int = setting(0, "The seed for `initial_sample`.", range=(0, 2**53))


@dataclass(frozen=True, eq=False)
class Solution:
    """The best point found. `reason` is empty on success.

    `residuals` has, by name, the cost of each `f` and `sos` term and the largest violation of each constraint.
    """

    x: Array
    feasible: bool
    converged: bool
    cost: float
    violation: float
    residuals: dict[str, float]
    evaluations: int
    reason: str

    @property
    def success(self) -> bool:
        return self.feasible and self.converged

    def __bool__(self) -> bool:
        return self.success


def solve_nlp(nlp: NLP, x: ArrayLike | None = None, **settings: Any) -> Solution:
    """A local minimum of `nlp`, from `x` or else from its `initial_sample`. See `SolverSettings` for `settings`."""
    options = SolverSettings.from_mapping(settings)
    random = np.random.default_rng(options.random_seed)
    best = _attempt(nlp, nlp.initial_sample(random) if x is None else x, options)
    evaluations = best.evaluations
    for _ in range(options.restarts):
        if best.feasible:
            break
        other = _attempt(nlp, nlp.initial_sample(random), options)
        evaluations += other.evaluations
        if other.feasible or other.violation < 0.99 * best.violation:
            best = other
    return replace(best, evaluations=evaluations)


def _attempt(nlp: NLP, x: ArrayLike, options: SolverSettings) -> Solution:
    merit = Lagrangian(nlp, options.penalty)
    newton = GaussNewton(nlp, merit, as_array(x, "x", (nlp.dimension,)), options.max_step)
    gap, converged, stuck = math.inf if (merit.eq | merit.ineq).any() else 0.0, False, False
    for _ in range(_MOST_ROUNDS):
        # While the multipliers are far off, a rough minimum will do.
        tolerance = max(options.step_tolerance, min(0.01 * gap, 1e-3) if gap > options.tolerance else 0.0)
        settled = newton.descend(tolerance, min(newton.evaluations + _EVALUATIONS_PER_ROUND, options.max_evaluations))
        phi = newton.point.phi
        previous, gap = gap, merit.update_multipliers(phi)
        converged = settled and gap <= options.tolerance and tolerance == options.step_tolerance
        # Constraints that outweigh the cost by far and still do not give way cannot be met from here.
        outweighs = merit.penalty * gap**2 > 1e3 * (1.0 + abs(merit.cost(phi))) or merit.penalty >= _MOST_PENALTY
        stuck = outweighs and gap > max(0.9 * previous, options.tolerance)
        if converged or stuck or newton.evaluations >= options.max_evaluations:
            break
        if gap > max(0.1 * previous, options.tolerance) and merit.penalty < _MOST_PENALTY:
            merit.stiffen(10.0)
    return _report(newton, options.tolerance, converged, stuck)


def _report(newton: GaussNewton, tolerance: float, converged: bool, stuck: bool) -> Solution:
    nlp, (x, phi, _) = newton.nlp, newton.point
    violations, residuals, broken = newton.merit.violations(phi), {}, []
    for name, kind, _ in nlp.terms:
        values, worst = phi[nlp.rows[name]], violations[nlp.rows[name]].max(initial=0.0)
        residuals[name] = float({"f": values.sum(), "sos": values @ values}.get(kind, worst))
        if worst > tolerance:
            broken.append(name)
    reason = "" if converged else f"Not converged after {newton.evaluations} evaluations."
    if broken:
        listed = ", ".join(f"{name} by {residuals[name]:.3g}" for name in sorted(broken, key=lambda n: -residuals[n]))
        reason = f"{'Infeasible: no point nearby meets all constraints.' if stuck else reason} Broken: {listed}."
    cost, violation = newton.merit.cost(phi), float(violations.max(initial=0.0))
    return Solution(x, not broken, converged, cost, violation, residuals, newton.evaluations, reason)
