import math

import numpy as np
import pytest
from scipy import optimize, sparse

from kinematics_ctl.errors import InputError
from kinematics_ctl.optim.nlp import NLP, Term, check_jacobian
from kinematics_ctl.optim.solver import solve_nlp

INF = math.inf


class Formulas(NLP):
    """A program from formulas, differentiated by complex steps. Each keyword is a kind."""

    def __init__(self, start, lower=-INF, upper=INF, as_sparse=False, **formulas):
        self.start, self.formulas, self.as_sparse = np.array(start, dtype=float), formulas, as_sparse
        terms = [Term(kind, kind, np.size(formula(*self.start))) for kind, formula in formulas.items()]
        super().__init__(len(start), terms, lower, upper)

    def values(self, x):
        return np.hstack([formula(*x) for formula in self.formulas.values()])

    def evaluate(self, x):
        jacobian = np.column_stack([self.values(x + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(x))])
        return self.values(x), sparse.csr_array(jacobian) if self.as_sparse else jacobian


def rosenbrock(a, b):
    return [10 * (b - a * a), 1 - a]


# Hock and Schittkowski's problems by number: the published optimum, start and formulas.
HOCK_SCHITTKOWSKI = {
    1: (0.0, {"start": [-2, 1], "lower": [-INF, -1.5], "sos": rosenbrock}),
    3: (0.0, {"start": [10, 1], "lower": [-INF, 0], "f": lambda a, b: b + 1e-5 * (b - a) ** 2}),
    4: (8 / 3, {"start": [1.125, 0.125], "lower": [1, 0], "f": lambda a, b: (a + 1) ** 3 / 3 + b}),
    6: (0.0, {"start": [-1.2, 1], "sos": lambda a, b: 1 - a, "eq": lambda a, b: 10 * (b - a * a)}),
    7: (
        -math.sqrt(3),
        {"start": [2, 2], "f": lambda a, b: np.log(1 + a * a) - b, "eq": lambda a, b: (1 + a * a) ** 2 + b * b - 4},
    ),
    10: (-1.0, {"start": [-10, 10], "f": lambda a, b: a - b, "ineq": lambda a, b: 3 * a * a - 2 * a * b + b * b - 1}),
    14: (
        9 - 2.875 * math.sqrt(7),
        {
            "start": [2, 2],
            "sos": lambda a, b: [a - 2, b - 1],
            "eq": lambda a, b: a - 2 * b + 1,
            "ineq": lambda a, b: a * a / 4 + b * b - 1,
        },
    ),
    27: (
        0.04,
        {"start": [2, 2, 2], "sos": lambda a, b, c: [0.1 * (a - 1), b - a * a], "eq": lambda a, b, c: a + c * c + 1},
    ),
    35: (
        1 / 9,
        {
            "start": [0.5] * 3,
            "lower": 0,
            "f": lambda a, b, c: 9 - 8 * a - 6 * b - 4 * c + 2 * a * a + 2 * b * b + c * c + 2 * a * b + 2 * a * c,
            "ineq": lambda a, b, c: a + b + 2 * c - 3,
        },
    ),
    39: (
        -1.0,
        {"start": [2] * 4, "f": lambda a, b, c, d: -a, "eq": lambda a, b, c, d: [b - a**3 - c * c, a * a - b - d * d]},
    ),
    40: (
        -0.25,
        {
            "start": [0.8] * 4,
            "f": lambda a, b, c, d: -a * b * c * d,
            "eq": lambda a, b, c, d: [a**3 + b * b - 1, a * a * d - c, d * d - b],
        },
    ),
    43: (
        -44.0,
        {
            "start": [0] * 4,
            "f": lambda a, b, c, d: a * a + b * b + 2 * c * c + d * d - 5 * a - 5 * b - 21 * c + 7 * d,
            "ineq": lambda a, b, c, d: [
                a * a + b * b + c * c + d * d + a - b + c - d - 8,
                a * a + 2 * b * b + c * c + 2 * d * d - a - d - 10,
                2 * a * a + b * b + c * c + 2 * a - b - d - 5,
            ],
        },
    ),
    65: (
        0.9535288567,
        {
            "start": [-5, 5, 0],
            "lower": [-4.5, -4.5, -5],
            "upper": [4.5, 4.5, 5],
            "sos": lambda a, b, c: [a - b, (a + b - 10) / 3, c - 5],
            "ineq": lambda a, b, c: a * a + b * b + c * c - 48,
        },
    ),
    71: (
        17.0140173,
        {
            "start": [1, 5, 5, 1],
            "lower": 1,
            "upper": 5,
            "f": lambda a, b, c, d: a * d * (a + b + c) + c,
            "eq": lambda a, b, c, d: a * a + b * b + c * c + d * d - 40,
            "ineq": lambda a, b, c, d: 25 - a * b * c * d,
        },
    ),
    100: (
        680.6300573,
        {
            "start": [1, 2, 0, 4, 0, 1, 1],
            "sos": lambda a, b, c, d, e, f, g: [a - 10, 5**0.5 * (b - 12), c * c, 3**0.5 * (d - 11), g * g],
            "f": lambda a, b, c, d, e, f, g: 10 * e**6 + 7 * f * f - 4 * f * g - 10 * f - 8 * g,
            "ineq": lambda a, b, c, d, e, f, g: [
                2 * a * a + 3 * b**4 + c + 4 * d * d + 5 * e - 127,
                7 * a + 3 * b + 10 * c * c + d - e - 282,
                23 * a + b * b + 6 * f * f - 8 * g - 196,
                4 * a * a + b * b - 3 * a * b + 2 * c * c + 5 * f - 11 * g,
            ],
        },
    ),
}


@pytest.mark.parametrize("as_sparse", [False, True])
@pytest.mark.parametrize("number", HOCK_SCHITTKOWSKI)
def test_reaches_the_published_optimum(number, as_sparse):
    optimum, problem = HOCK_SCHITTKOWSKI[number]
    nlp = Formulas(as_sparse=as_sparse, **problem)
    solution = solve_nlp(nlp, nlp.start)
    assert solution.success, solution.reason
    assert solution.cost == pytest.approx(optimum, abs=1e-5, rel=1e-6)
    assert np.all((nlp.lower <= solution.x) & (solution.x <= nlp.upper))


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_scipy_on_convex_programs(seed):
    random = np.random.default_rng(seed)
    fit, wanted, plane, centers = (random.normal(size=shape) for shape in ((8, 6), 8, (2, 6), (3, 6)))
    formulas = {
        "sos": lambda *x: fit @ x - 3 * wanted,
        "eq": lambda *x: plane @ x,
        "ineq": lambda *x: ((centers - x) ** 2).sum(axis=1) - (centers**2).sum(axis=1) - 0.5,
    }
    solution = solve_nlp(Formulas(np.zeros(6), -0.5, 0.7, as_sparse=seed % 2, **formulas), random_seed=seed)
    reference = optimize.minimize(
        lambda x: (formulas["sos"](*x) ** 2).sum(),
        np.zeros(6),
        method="SLSQP",
        bounds=[(-0.5, 0.7)] * 6,
        constraints=[
            {"type": "eq", "fun": lambda x: formulas["eq"](*x)},
            {"type": "ineq", "fun": lambda x: -formulas["ineq"](*x)},
        ],
        tol=1e-12,
    )
    assert solution.success
    np.testing.assert_allclose(solution.x, reference.x, atol=1e-4)


class Valley(NLP):
    def __init__(self, with_hessian):
        super().__init__(5, [("valley", "f")])
        self.with_hessian = with_hessian

    def evaluate(self, x):
        return [optimize.rosen(x)], [optimize.rosen_der(x)]

    def hessian(self, x):
        return optimize.rosen_hess(x) if self.with_hessian else None


def test_a_hessian_is_optional_and_saves_evaluations():
    given, estimated = (solve_nlp(Valley(with_hessian), np.zeros(5)) for with_hessian in (True, False))
    np.testing.assert_allclose([given.x, estimated.x], 1.0, atol=1e-4)
    assert given.evaluations < estimated.evaluations


def test_without_a_hessian_success_means_a_minimum_from_any_start():
    for start in np.random.default_rng(0).normal(0.0, 0.5, (20, 5)):
        solution = solve_nlp(Valley(with_hessian=False), start)
        assert solution.success
        assert np.abs(optimize.rosen_der(solution.x)).max() < 1e-2


class Ring(NLP):
    """Neighbours on a ring want to differ by `gaps`. The closing link puts entries far from the diagonal."""

    def __init__(self, gaps):
        size = len(gaps)
        super().__init__(size, [("gaps", "sos", size), ("first", "eq")])
        links = sparse.eye(size, k=1) + sparse.eye(size, k=1 - size) - sparse.eye(size)
        self.matrix, self.wanted = sparse.vstack([links, sparse.eye(1, size)]), np.append(gaps, 2.0)

    def evaluate(self, x):
        return self.matrix @ x - self.wanted, self.matrix


def test_solves_a_large_sparse_program_that_is_not_banded():
    gaps = np.random.default_rng(0).normal(size=5000)
    solution = solve_nlp(Ring(gaps), np.zeros(5000))
    assert solution.success
    np.testing.assert_allclose(solution.x[1:], 2.0 + np.cumsum(gaps - gaps.mean())[:-1], atol=1e-4)


def test_an_infeasible_program_names_what_is_broken():
    nlp = Formulas([0, 0], sos=lambda a, b: b - 1, eq=lambda a, b: a - 3, ineq=lambda a, b: a - 1)
    solution = solve_nlp(nlp, restarts=2)
    assert not solution and not solution.feasible
    assert solution.residuals == pytest.approx({"sos": 0.0, "eq": 1.0, "ineq": 1.0}, abs=1e-2)
    assert solution.reason.startswith("Infeasible") and "eq by 1" in solution.reason


def test_restarts_leave_an_infeasible_basin():
    nlp = Formulas([1.5], -3, 3, eq=lambda a: a**3 - 3 * a + 3)
    assert not solve_nlp(nlp, [1.5], max_step=0.2).feasible
    assert solve_nlp(nlp, [1.5], max_step=0.2, restarts=20).x == pytest.approx([-2.1038034])


def test_an_unbounded_program_is_no_success():
    solution = solve_nlp(Formulas([0], f=lambda a: a), [0], max_evaluations=100)
    assert not solution and "Not converged" in solution.reason


def test_steps_back_from_where_the_program_is_not_defined():
    with np.errstate(invalid="ignore"):
        nlp = Formulas([5.0], sos=lambda a: np.log(a) + 3)
        assert solve_nlp(nlp, [5.0]).x == pytest.approx([math.exp(-3)])
        with pytest.raises(InputError, match="sos is not finite"):
            solve_nlp(nlp, [-1.0])


def test_the_checker_finds_the_wrong_term():
    class Wrong(NLP):
        def evaluate(self, x):
            return [x[0] * x[1], x[0] ** 2], [[x[1], x[0]], [x[0], 0]]

    errors = check_jacobian(Wrong(2, [("product", "f"), ("square", "eq")]), [0.4, 2.0])
    assert errors == pytest.approx({"product": 0.0, "square": 0.4}, abs=1e-8)
    with pytest.raises(InputError, match="call for 1 values"):
        solve_nlp(Wrong(2, [("product", "f")]))
    with pytest.raises(InputError, match="Did you mean 'ineq'"):
        Wrong(2, [("product", "inequ")])
    with pytest.raises(InputError, match=r"x\[1\] has no room"):
        Wrong(2, [], lower=[0, 2], upper=1)
