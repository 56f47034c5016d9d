"""Reads fixed obstacles, and the tools that an arm carries, from a YAML file.

version: 1
obstacles:  # In the base link's frame.
  - {type: plane, name: table, point: [0, 0, -0.01], normal: [0, 0, 1]}
attached:  # In the frame of `link`, which is the tip unless given.
  - {type: capsule, name: probe, start: [0, 0, 0], end: [0, 0, 0.1], radius: 0.01}
"""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from kinematics_ctl.errors import DescriptionError, InputError, unknown_name
from kinematics_ctl.formats.text import PathLike
from kinematics_ctl.formats.yaml_files import read_yaml
from kinematics_ctl.geometry.rotations import matrix_from_rpy
from kinematics_ctl.geometry.shapes import Box, Capsule, Cylinder, Plane, Shape, Sphere

_VERSION = 1
_TYPES = {"sphere": Sphere, "capsule": Capsule, "box": Box, "cylinder": Cylinder, "plane": Plane}


class Attachment(NamedTuple):
    link: str | None
    shape: Sphere | Capsule | Box | Cylinder


class ObstacleFile(NamedTuple):
    obstacles: list[Shape]
    attached: list[Attachment]


def read_obstacle_file(path: PathLike) -> ObstacleFile:
    content = read_yaml(path)
    if not isinstance(content, Mapping):
        raise DescriptionError(f"{path} must hold the keys version and obstacles.")
    for key in content:
        if key not in (known := ("version", "obstacles", "attached")):
            raise DescriptionError(f"{path}: {unknown_name('key', key, known)}")
    if content.get("version", _VERSION) != _VERSION:
        raise DescriptionError(
            f"{path} has version {content['version']!r:.20}, but this kinematics_ctl reads version {_VERSION}. "
            "Install a newer one."
        )
    attached = _entries(content.get("attached"), f"{path}, attached")
    links = [entry.pop("link", None) for entry in attached]
    tools: list[Any] = read_shapes(attached, f"{path}, attached", "tool")
    if any(isinstance(tool, Plane) for tool in tools):
        raise DescriptionError(f"{path}, attached: a plane cannot be carried. Use a thin box.")
    return ObstacleFile(
        read_shapes(content.get("obstacles"), f"{path}, obstacles"),
        [Attachment(link and str(link), shape) for link, shape in zip(links, tools, strict=True)],
    )


def read_shapes(entries: Any, where: str, unnamed: str = "obstacle") -> list[Shape]:
    """Shapes from a list of mappings: `type`, then the shape's own arguments, with `rpy` for its rotation."""
    shapes = []
    for number, entry in enumerate(_entries(entries, where), start=1):
        try:
            shape = _shape(entry)
        except InputError as error:
            raise DescriptionError(f"{where}, entry {number}: {error}") from None
        shapes.append(shape if shape.name else replace(shape, name=f"{unnamed} {number}"))
    return shapes


def _entries(entries: Any, where: str) -> list[dict[str, Any]]:
    if entries is None:
        return []
    if not isinstance(entries, list) or not all(isinstance(entry, Mapping) for entry in entries):
        raise DescriptionError(f"{where} must be a list like: - {{type: sphere, center: [0.5, 0, 0.3], radius: 0.1}}")
    return [dict(entry) for entry in entries]


def _shape(entry: dict[str, Any]) -> Shape:
    kind = str(entry.pop("type", "")).lower()
    if kind not in _TYPES:
        raise InputError(unknown_name("type", kind, _TYPES))
    parameters = inspect.signature(_TYPES[kind]).parameters
    keys = ["rpy" if name == "rotation" else name for name in parameters]
    for key in entry:
        if key not in keys:
            raise InputError(unknown_name(f"key of a {kind}", key, keys))
    missing = [name for name, given in parameters.items() if given.default is given.empty and name not in entry]
    if missing:
        raise InputError(f"A {kind} needs {' and '.join(missing)}.")
    if "rpy" in entry:
        entry["rotation"] = matrix_from_rpy(entry.pop("rpy"))
    return _TYPES[kind](**entry)
