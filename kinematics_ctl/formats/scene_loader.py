"""Loads a scene from a file or a bundled name."""

from collections.abc import Iterable, Mapping

from kinematics_ctl.errors import DescriptionError
from kinematics_ctl.formats.robot_loader import description_frames
from kinematics_ctl.formats.text import PathLike
from kinematics_ctl.model.scene import Scene


def load_scene(
    path: PathLike, package_paths: Iterable[PathLike] = (), *, xacro_args: Mapping[str, object] | None = None
) -> Scene:
    """All the frames of a `.g`, URDF or xacro file, or of a bundled robot. The other arguments are `load_robot`'s."""
    frames = description_frames(path, package_paths, xacro_args)
    try:
        return Scene(frames)
    except DescriptionError as error:
        raise DescriptionError(f"{path}: {error}") from None
