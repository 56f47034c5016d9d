"""Fits a few capsules round a solid. A capsule is a row of start, end and radius.

Seen from a probe point outside, the capsules are nearer than the solid by a shortfall. The fit makes the shortfalls
small while a penalty keeps samples of the solid inside, and adds capsules while they pay. The last step sets each
radius from the solid's cells, so that the capsules enclose the solid however well the search went.
"""

import numpy as np
from scipy.spatial import cKDTree

from kinematics_ctl.arrays import Array, Indices
from kinematics_ctl.model.body_cells import Cells, thinned

MOST_CAPSULES = 16

_PROBES = 700
_PRICE = 0.16  # One more capsule must lower the shortfall by this share of the tolerance.
_ROUNDING = 1e-6


def fit_capsules(cells: Cells, tolerance: float, keep_out: Array) -> Array:
    """Capsules that enclose the solid. None is added once the RMS shortfall is below `tolerance`.

    `keep_out` has more probes, where other links pass. A row is a point, the distance that it wants, and a weight.
    """
    search = _Search(cells, tolerance, keep_out)
    capsules = best = search.settle([_capsule_about(search.solid)[None]])
    while search.shortfall(best) > tolerance and len(capsules) < min(len(best) + 2, MOST_CAPSULES):
        capsules = search.settle(search.with_one_more(capsules))
        if search.shortfall(best) - search.shortfall(capsules) > _PRICE * tolerance * (len(capsules) - len(best)):
            best = capsules
    return search.enclose(best)


def capsule_distances(capsules: Array, points: Array) -> Array:
    """The signed distance from each capsule (rows) to each point (columns)."""
    starts, lines = capsules[:, :3], capsules[:, 3:6] - capsules[:, :3]
    lengths = np.maximum((lines * lines).sum(axis=1), 1e-18)[:, None]
    along = lines @ points.T - (lines * starts).sum(axis=1)[:, None]
    fractions = np.clip(along / lengths, 0.0, 1.0)
    squares = np.einsum("nd,nd->n", points, points) - 2 * starts @ points.T + (starts * starts).sum(axis=1)[:, None]
    return np.sqrt(np.maximum(squares + fractions * (fractions * lengths - 2 * along), 0.0)) - capsules[:, 6:]


class _Search:
    def __init__(self, cells: Cells, tolerance: float, keep_out: Array) -> None:
        self._cells, random = cells, np.random.default_rng(0)
        directions = random.normal(size=(4 * _PROBES, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        extremes = cells.surface[np.unique([np.argmax(cells.surface @ way) for way in directions[:150]])]
        coarse = thinned(cells.surface, 3.2 * cells.spacing)
        self.solid = np.vstack([extremes, coarse, thinned(cells.interior, 5 * cells.spacing)])
        probes = random.choice(coarse, len(directions)) + random.uniform(2, 14, (len(directions), 1)) * (
            tolerance * directions
        )
        distances = cKDTree(thinned(cells.surface, cells.spacing / 2)).query(probes)[0]
        outside = np.flatnonzero((distances > tolerance) & ~cells.contains(probes))[:_PROBES]
        self._probes = np.vstack([probes[outside], keep_out[:, :3]])
        self._wanted = np.concatenate([distances[outside], keep_out[:, 3]])
        self._weights = np.concatenate([np.full(len(outside), _PROBES / len(outside)), _PROBES * keep_out[:, 4]])
        self._pins = np.empty(0, dtype=np.int64)  # The capsules that must hold the last points of `solid`.

    def shortfall(self, capsules: Array) -> float:
        """The RMS shortfall, once the capsules have grown to hold the samples."""
        distances, grown = capsule_distances(capsules, self.solid), capsules.copy()
        owners = distances.argmin(axis=0)
        np.maximum.at(grown[:, 6], owners, capsules[owners, 6] + distances.min(axis=0))
        return float(np.sqrt(self._errors(grown).sum() / _PROBES))

    def settle(self, guesses: list[Array]) -> Array:
        """Improve all the guesses a little, and the best of them fully."""
        capsules = min((self._descend(guess, 20.0, 12) for guess in guesses), key=lambda result: result[1])[0]
        for penalty in (20.0, 100.0, 500.0):
            capsules = self._descend(capsules, penalty, 14)[0]
        return capsules

    def with_one_more(self, capsules: Array) -> list[Array]:
        """Guesses: split one of the two loosest capsules, or slice the whole solid, along each principal axis."""
        owners = capsule_distances(capsules, self.solid).argmin(axis=0)
        guesses = _slicings(self.solid, len(capsules) + 1)
        for loose in np.argsort(-self._errors(capsules))[:2] if len(capsules) > 1 else ():
            others = np.delete(capsules, loose, axis=0)
            guesses += [np.vstack([others, halves]) for halves in _slicings(self.solid[owners == loose], 2)]
        return guesses or [np.vstack([capsules, capsules[:1]])]

    def enclose(self, capsules: Array) -> Array:
        """Give each cell to the capsule that holds it best, and each capsule the radius that its cells need."""
        points, members, starts = self._cells.corners()
        sizes, results = np.diff(starts, append=len(members)), []
        for _ in range(4):
            distances = [capsule_distances(capsule[None], points)[0, members] for capsule in capsules]
            needs = np.maximum.reduceat(distances, starts, axis=1)
            growth, owners = np.full(len(capsules), -np.inf), needs.argmin(axis=0)
            np.maximum.at(growth, owners, needs.min(axis=0))
            results.append(np.column_stack([capsules[:, :6], capsules[:, 6] + growth + _ROUNDING])[growth > -np.inf])
            # Show the search the corners that stick out, so that it can do better than to grow a whole capsule.
            holders = np.repeat(owners, sizes)
            excess = np.take_along_axis(np.array(distances), holders[None], axis=0)[0]
            worst = np.argsort(-excess)[: np.count_nonzero(excess > 0)]
            worst = worst[:: 1 + len(worst) // 300]
            self.solid = np.vstack([self.solid, points[members[worst]]])
            self._pins = np.concatenate([self._pins, holders[worst]])
            capsules = self._descend(capsules, 500.0, 14)[0]
        return min(results, key=lambda result: self._errors(result).sum())

    def _errors(self, capsules: Array) -> Array:
        """The weighted squares of the shortfalls, summed for each capsule."""
        distances = capsule_distances(capsules, self._probes)
        shortfalls = np.maximum(self._wanted - distances.min(axis=0), 0.0)
        return np.bincount(distances.argmin(axis=0), self._weights * shortfalls**2, len(capsules))

    def _descend(self, capsules: Array, penalty: float, steps: int) -> tuple[Array, float]:
        """Levenberg-Marquardt. Each point pulls on one capsule only, so each capsule has a 7x7 system of its own."""
        points = np.vstack([self._probes, self.solid])
        damping, (cost, owners, residuals, weights) = penalty / 5, self._residuals(capsules, points, penalty)
        for _ in range(steps):
            active = np.flatnonzero(weights)
            rows = _gradients(capsules[owners[active]], points[active])
            shares = (owners[active] == np.arange(len(capsules))[:, None]) * weights[active]
            weighted = shares[:, None, :] * rows.T
            step = np.linalg.solve(weighted @ rows + damping * np.eye(7), weighted @ residuals[active, None])
            trial = self._residuals(capsules - step[:, :, 0], points, penalty)
            if trial[0] < cost:
                capsules, damping, (cost, owners, residuals, weights) = capsules - step[:, :, 0], damping / 2, trial
            else:
                damping *= 6
        return capsules, cost

    def _residuals(self, capsules: Array, points: Array, penalty: float) -> tuple[float, Indices, Array, Array]:
        distances, count = capsule_distances(capsules, points), len(self._probes)
        owners = distances.argmin(axis=0)
        owners[len(owners) - len(self._pins) :] = self._pins
        residuals = distances[owners, np.arange(len(owners))]
        residuals[:count] -= self._wanted
        weights = np.concatenate([self._weights * (residuals[:count] < 0), penalty * (residuals[count:] > 0)])
        return float(weights @ residuals**2), owners, residuals, weights


def _gradients(capsules: Array, points: Array) -> Array:
    """How the distance from each capsule to its point changes with the capsule's seven numbers."""
    lines, offsets = capsules[:, 3:6] - capsules[:, :3], points - capsules[:, :3]
    lengths = np.maximum(np.einsum("nd,nd->n", lines, lines), 1e-18)
    fractions = np.clip(np.einsum("nd,nd->n", offsets, lines) / lengths, 0.0, 1.0)[:, None]
    normals = offsets - fractions * lines
    normals /= np.sqrt(np.maximum(np.einsum("nd,nd->n", normals, normals), 1e-24))[:, None]
    return -np.hstack([(1 - fractions) * normals, fractions * normals, np.ones_like(fractions)])


def _principal_axes(points: Array) -> Array:
    """As rows, the longest first."""
    centred = points - points.mean(axis=0)
    return np.linalg.eigh(centred.T @ centred)[1].T[::-1]


def _capsule_about(points: Array) -> Array:
    center, axis = points.mean(axis=0), _principal_axes(points)[0]
    along = (points - center) @ axis
    radius = np.quantile(np.linalg.norm(points - center - np.outer(along, axis), axis=1), 0.9)
    inset = min(0.6 * radius, 0.4 * np.ptp(along))
    return np.array([*(center + (along.min() + inset) * axis), *(center + (along.max() - inset) * axis), radius])


def _slicings(points: Array, count: int) -> list[Array]:
    if len(points) < count:
        return []
    ordered = (points[np.argsort(points @ axis)] for axis in _principal_axes(points))
    return [np.array([_capsule_about(part) for part in np.array_split(order, count)]) for order in ordered]
