"""Fits capsules to parts and pairs them, then fits again where the capsules refuse postures that are truly free."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from kinematics_ctl.arrays import Array, Indices
from kinematics_ctl.model.body_cache import Arrays, cached
from kinematics_ctl.model.body_fit import fit_capsules
from kinematics_ctl.model.body_pairs import MARGIN, always_touching, capsule_pairs, possible_contacts, touch
from kinematics_ctl.model.body_parts import Part, Solid
from kinematics_ctl.model.body_survey import EVEN_POSTURES, Survey
from kinematics_ctl.model.forest import Forest

_TOLERANCE = 0.0055  # Of the robot's length.
_ROUNDS = 4
_GOOD_SHARE = 0.025
_MOST_REFUSALS = 100
_BLAME = 0.004  # A part is fitted again if it has a hand in refusing this share of the free postures.
_URGENCY = 60.0  # The weight of the probes of a refusal in every posture, against that of all ordinary probes.
_PROBES_EACH = 10


class Layout(NamedTuple):
    """The capsules, the part of each, the pairs of capsules, and the pairs of parts that always touch."""

    capsules: Array
    owners: Indices
    pairs: Indices
    always: Indices


def lay_out(
    forest: Forest, default: Array, parts: Sequence[Part], candidates: Mapping[tuple[int, int], bool], given: Layout
) -> Layout:
    """Extend `given`, the layout of the first of `parts`, to all of them.

    `candidates` has the pairs of parts to look into, and tells whether each is nested (see `always_touching`).
    """
    inputs = [*forest.tree, [(joint.lower, joint.upper) for joint in forest.joints], default, candidates, *given]
    inputs += [value for part in parts for value in (part.frame, part.exact, part.triangles)]
    return Layout(*cached(inputs, lambda: _lay_out(forest, default, parts, candidates, given)))


def enclosing_capsules(solids: Iterable[Solid], tolerance: float = 0.007) -> Array:
    """Capsules that enclose the solids of one frame, with an RMS shortfall of about `tolerance`."""
    return _fit(Part.from_solids("", 0, solids), tolerance, np.empty((0, 5)))


def robot_length(forest: Forest) -> float:
    """The longest way through the frames, from the first joint on."""
    lengths: dict[str | None, float] = {}
    for frame in forest.frames:
        if frame.joint or frame.parent in lengths:
            lengths[frame.name] = lengths.get(frame.parent, 0.0) + float(np.linalg.norm(frame.origin[:3, 3]))
    return max(lengths.values(), default=0.0)


def _lay_out(
    forest: Forest, default: Array, parts: Sequence[Part], candidates: Mapping[tuple[int, int], bool], given: Layout
) -> Arrays:
    tolerance = _TOLERANCE * float(np.clip(robot_length(forest), 0.7, 4.0))
    capsules = [given.capsules[given.owners == index] for index in np.unique(given.owners)]
    keep_out = {index: np.empty((0, 5)) for index in range(len(capsules), len(parts))}
    capsules += [_fit(parts[index], tolerance, probes) for index, probes in keep_out.items()]
    survey = Survey(forest, default, parts, capsules)
    always = [pair for pair, nested in candidates.items() if always_touching(survey, *pair, nested)]
    watched = [pair for pair in candidates if pair not in always]
    results = []
    while True:
        pairs = possible_contacts(survey, capsule_pairs(survey, watched))
        refusals = _false_refusals(survey, pairs)
        results.append((sum(share for _, share, _ in refusals), survey, pairs))
        if results[-1][0] <= _GOOD_SHARE or len(results) == _ROUNDS:
            break
        probes = {index: _probes(survey, index, refusals, tolerance) for index in keep_out}
        blamed = [index for index in probes if probes[index][:, 4].sum() >= _BLAME * _URGENCY]
        if not blamed:
            break
        for index in blamed:
            keep_out[index] = np.vstack([keep_out[index], probes[index]])
            capsules[index] = _fit(parts[index], tolerance, keep_out[index])
        survey = Survey(forest, default, parts, capsules)
    _, survey, pairs = min(results, key=lambda result: result[0])
    all_always = np.vstack([given.always, np.array(always, dtype=np.int64).reshape(-1, 2)])
    return survey.capsules, survey.owners, np.vstack([given.pairs, pairs]), all_always


def _fit(part: Part, tolerance: float, keep_out: Array) -> Array:
    if not len(part.triangles):
        return part.exact
    (fitted,) = cached([part.triangles, tolerance, keep_out], lambda: (fit_capsules(part.cells, tolerance, keep_out),))
    return np.vstack([part.exact, fitted])


def _false_refusals(survey: Survey, pairs: Indices) -> list[tuple[Array, float, Indices]]:
    """Free postures that the capsules refuse, each with its share of the free postures and the pairs to blame."""
    refusals, free = [], 0
    for posture, gaps in enumerate(survey.gaps(pairs, EVEN_POSTURES)):
        q, near = survey.postures[posture], np.flatnonzero(gaps <= MARGIN)
        near = near[np.argsort(gaps[near])]
        if not any(gaps[index] <= 0.0 and touch(survey, pairs[index], q) for index in near):
            free += 1
            if len(near):
                refusals.append((posture, pairs[near]))
        if len(refusals) == _MOST_REFUSALS:
            break
    # The default posture is one in which people work, so it counts for much.
    return [(survey.postures[posture], 1 / free if posture else 0.1, near) for posture, near in refusals]


def _probes(survey: Survey, part: int, refusals: list[tuple[Array, float, Indices]], tolerance: float) -> Array:
    """Points of other parts that the capsules of `part` should keep out of, as `fit_capsules` takes them."""
    rows, random = [np.empty((0, 5))], np.random.default_rng(0)
    for q, share, pairs in refusals:
        both_ways = [*pairs.tolist(), *pairs[:, ::-1].tolist()]
        visits = [(host, guest) for host, guest in both_ways if survey.owners[host] == part and survey.is_fitted(host)]
        points = np.vstack([np.empty((0, 3)), *(survey.visitors(*visit, q, 2 * tolerance)[0] for visit in visits)])
        if len(points):
            chosen = random.choice(points, _PROBES_EACH)
            rows.append(np.column_stack([chosen, np.zeros(len(chosen)), np.full(len(chosen), share / len(chosen))]))
    probes = np.vstack(rows)
    if len(probes):  # Each side may use up half of what the margin leaves of the true gap.
        distances = cKDTree(survey.parts[part].samples).query(probes[:, :3])[0]
        probes[:, 3] = np.minimum((distances + MARGIN) / 2, distances - 0.3 * tolerance)
        probes[:, 4] *= _URGENCY
    return probes
