"""The scene of the step benchmark: Panda's tool follows a loop, with spheres beside the arm's way and in it."""

from itertools import combinations
from types import SimpleNamespace
from xml.etree import ElementTree

import coal
import numpy as np
import pinocchio as pin
from scipy.spatial import cKDTree

from benchmarks.avoidance.arms import BALL_RADIUS
from benchmarks.avoidance.episodes import DT, MAX_ACCELERATION
from benchmarks.avoidance.plain_driver import GAIN

LAP = 2000  # cycles
_SWING = np.array([0.8, 0.3, 0.0, 0.3, 0.0, 0.0, 0.0])  # rad
_SWINGS_PER_LAP = np.array([1, 2, 0, 2, 0, 0, 0])
_IN_THE_WAY = 2


def make_scene(arm, folder):
    """Plain data, since it is also sent to PlaCo's environment. `folder` gets the peers' URDF."""
    postures = arm.ready + _SWING * np.sin(2 * np.pi * np.arange(LAP)[:, None] / LAP * _SWINGS_PER_LAP)
    near, far = _spheres(arm, postures)
    links = _write_capsule_urdf(arm, folder / "robot.urdf")
    srdf = ElementTree.parse(arm.urdf.parents[1] / "srdf" / "panda.srdf")
    disabled = [{pair.get("link1"), pair.get("link2")} for pair in srdf.iter("disable_collisions")]
    return SimpleNamespace(
        urdf=folder / "robot.urdf",
        base=arm.base,
        tip=arm.tip,
        links=links,
        link_pairs=[pair for pair in combinations(links, 2) if set(pair) not in disabled],
        start=arm.ready,
        targets=np.array([arm.pose(q) for q in postures]),
        centers=near[:10],
        near=near,
        far=far,
        radius=BALL_RADIUS,
        dt=DT,
        gain=GAIN,
        margin=0.01,  # The peers' capsules are padded already.
        rate=8.0,
        reach=0.1,
        max_velocity=arm.model.velocityLimit.copy(),
        max_acceleration=MAX_ACCELERATION,
    )


def _spheres(arm, postures):
    """A thousand near and far. The first near ones graze the unhindered arm, and the others miss it by 3 to 15 cm."""
    random = np.random.default_rng(0)
    centers = random.uniform((-0.8, -0.9, 0.3), (0.9, 0.9, 1.1), (20_000, 3))
    swept = np.vstack([_vertices(arm, q) for q in postures[::40]])
    gaps = cKDTree(swept).query(centers, distance_upper_bound=0.3)[0] - BALL_RADIUS
    is_clear_at_first = cKDTree(_vertices(arm, postures[0])).query(centers)[0] > BALL_RADIUS + 0.08
    grazing = centers[is_clear_at_first & (gaps > -0.01) & (gaps < 0.0)][:_IN_THE_WAY]
    beside = centers[is_clear_at_first & (gaps > 0.03) & (gaps < 0.15)]
    directions = random.normal(size=(1000, 3))
    far = directions / np.linalg.norm(directions, axis=1)[:, None] * random.uniform(2.0, 4.0, (1000, 1))
    return np.vstack([grazing, beside])[:1000], far


def _vertices(arm, q):
    pin.updateGeometryPlacements(arm.model, arm.data, arm.geometry, arm.geometry_data, q)
    return np.vstack(
        [
            at.translation
            if isinstance(part.geometry, coal.Box)
            else part.geometry.vertices() @ at.rotation.T + at.translation
            for part, at in zip(arm.geometry.geometryObjects, arm.geometry_data.oMg, strict=True)
        ]
    )


def _write_capsule_urdf(arm, path):
    """example-robot-data's coarse Panda, with fixed fingers and each cylinder and its end spheres as one capsule.

    Returns the links that have any.
    """
    tree = ElementTree.parse(arm.urdf.with_name("panda_collision.urdf"))
    for joint in tree.findall("joint[@type='prismatic']"):
        joint.set("type", "fixed")
        for mimic in joint.findall("mimic"):
            joint.remove(mimic)
    for link in tree.findall("link"):
        for element in link.findall("visual") + link.findall("collision/geometry/sphere/../.."):
            link.remove(element)
        marks = ElementTree.SubElement(link, "collision_checking")
        for number, cylinder in enumerate(link.findall("collision")):
            cylinder.set("name", f"{link.get('name')}_{number}")
            ElementTree.SubElement(marks, "capsule", name=cylinder.get("name"))
    tree.write(path)
    return [link.get("name") for link in tree.findall("link[collision]")]
