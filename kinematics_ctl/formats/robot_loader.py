"""Loads a robot from a file, a bundled name or the text of a description."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from kinematics_ctl.arrays import as_positive
from kinematics_ctl.formats.bundled import bundled_description, planar_description
from kinematics_ctl.formats.packages import PackageFinder
from kinematics_ctl.formats.text import PathLike, as_path, read_text
from kinematics_ctl.formats.urdf import initial_positions, urdf_frames
from kinematics_ctl.formats.xacro_files import expand_xacro, is_xacro
from kinematics_ctl.formats.xml_files import parse_xml
from kinematics_ctl.model.chain_choice import choose_chain
from kinematics_ctl.model.forest import Forest
from kinematics_ctl.model.robot import Robot


def load_robot(
    path_or_bundled_name: PathLike,
    base: str | None = None,
    tip: str | None = None,
    package_paths: Iterable[PathLike] = (),
    *,
    xacro_args: Mapping[str, object] | None = None,
) -> Robot:
    """Load a URDF or xacro file, or `panda`, `ur5e` or `planar<n>`."""
    text, path = _read(path_or_bundled_name)
    return _build(text, path, base, tip, package_paths, xacro_args)


def robot_from_description(
    text: str,
    base: str | None = None,
    tip: str | None = None,
    package_paths: Iterable[PathLike] = (),
    *,
    xacro_args: Mapping[str, object] | None = None,
) -> Robot:
    """`load_robot` for the text of a URDF or xacro file."""
    return _build(text, None, base, tip, package_paths, xacro_args)


def read_description(
    path_or_bundled_name: PathLike,
    package_paths: Iterable[PathLike] = (),
    xacro_args: Mapping[str, object] | None = None,
) -> str:
    """The URDF text of a file or a bundled robot, with xacro expanded."""
    text, path = _read(path_or_bundled_name)
    return _expanded(text, path, PackageFinder(path and path.parent, package_paths), xacro_args)


def planar_arm(lengths: Sequence[float], radius: float | None = None) -> Robot:
    """An arm in the x-y plane, with hinges about z. Each link is a capsule of `radius` about the link's line."""
    radius = None if radius is None else as_positive(radius, "radius", or_zero=True)
    return robot_from_description(planar_description(lengths, radius))


def _read(path_or_bundled_name: PathLike) -> tuple[str, Path | None]:
    if text := bundled_description(path_or_bundled_name):
        return text, None
    return read_text(path_or_bundled_name), as_path(path_or_bundled_name)


def _expanded(text: str, path: Path | None, finder: PackageFinder, xacro_args: Mapping[str, object] | None) -> str:
    if is_xacro(parse_xml(text, str(path or "robot_description"))):
        return expand_xacro(text, path, finder, xacro_args)
    return text


def _build(
    text: str,
    path: Path | None,
    base: str | None,
    tip: str | None,
    package_paths: Iterable[PathLike],
    xacro_args: Mapping[str, object] | None,
) -> Robot:
    finder = PackageFinder(path and path.parent, package_paths)
    root = parse_xml(_expanded(text, path, finder, xacro_args), str(path or "robot_description"))
    starts = initial_positions(root)
    frames = [
        replace(f, joint=replace(f.joint, default=(starts[f.joint.name],))) if f.joint and f.joint.name in starts else f
        for f in urdf_frames(root, finder)
    ]
    forest = Forest(frames)
    return Robot(forest, *choose_chain(forest, base or None, tip or None), root.get("name") or "robot")
