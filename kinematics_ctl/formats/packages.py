"""Finds ROS packages and the files in them, with or without ROS."""

import os
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from kinematics_ctl.errors import DescriptionError
from kinematics_ctl.formats.text import PathLike, as_path, read_text
from kinematics_ctl.formats.xml_files import parse_xml

_SEARCH_DEPTH = 4
_MOST_FOLDERS = 20_000


class PackageFinder:
    """Looks in the ament index, then in and beside the parents of `folder`, then in and below `package_paths`."""

    def __init__(self, folder: Path | None, package_paths: PathLike | Iterable[PathLike] = ()) -> None:
        paths = [package_paths] if isinstance(package_paths, (str, os.PathLike)) else package_paths or ()
        self._paths = [as_path(path).absolute() for path in paths if path != ""]
        # A colcon install links to its sources, so the parents on both sides of a link count.
        self._folders = list(dict.fromkeys([Path(os.path.abspath(folder)), folder.resolve()])) if folder else []
        self._parents = [parent for start in self._folders for parent in (start, *start.parents)]
        self._manifests: dict[Path, str] = {}

    def also_near(self, path: Path | None) -> "PackageFinder":
        """A finder that looks in the parents of `path` too."""
        finder = PackageFinder(path and path.parent, self._paths)
        finder._parents += self._parents
        return finder

    def package(self, name: str) -> Path:
        for folder in self._packages(name):
            return folder
        raise DescriptionError(
            f"Cannot find the package {name!r}. Source its workspace, or add the folder that holds it to package_paths."
        )

    def file(self, uri: str) -> Path:
        """The file behind a `package://` or `file://` URI, or a path."""
        uri = uri.replace("\\", "/")
        for spelling in dict.fromkeys([uri, unquote(uri).replace("\0", "")]):
            for candidate in self._candidates(spelling):
                if found := _existing_file(candidate):
                    return found
        raise DescriptionError(f"Cannot find {uri}.")

    def _candidates(self, uri: str) -> Iterator[Path]:
        scheme, _, rest = uri.rpartition("://")
        if scheme in ("package", "model"):
            name, _, inside = rest.lstrip("/").partition("/")
            yield from (folder / inside.lstrip("/") for folder in self._packages(name))
        elif scheme in ("", "file") and not os.path.isabs(rest):
            yield from (folder / rest for folder in (*self._folders, *self._parents[1:2], *self._paths))
        elif scheme in ("", "file"):
            yield Path(rest)
            # A path on its author's machine still tells the package, and the place within it.
            parts = Path(rest).parts
            for index in range(1, len(parts) - 1):
                for folder in self._packages(parts[index]):
                    if self._name_in_manifest(folder) == parts[index] or folder.parent in self._paths:
                        yield folder.joinpath(*parts[index + 1 :])

    def _packages(self, name: str) -> Iterator[Path]:
        if not name or name in (".", ".."):
            return
        for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
            if os.path.exists(Path(prefix, "share/ament_index/resource_index/packages", name)):
                yield Path(prefix, "share", name)
        yield from (folder for folder in self._parents if self._is_package(folder, name))
        yield from (folder / name for folder in (*self._parents, *self._paths) if os.path.isdir(folder / name))
        yield from (folder for folder in self._below_paths if self._is_package(folder, name))

    def _is_package(self, folder: Path, name: str) -> bool:
        return name in (folder.name, self._name_in_manifest(folder))

    def _name_in_manifest(self, folder: Path) -> str:
        """A checkout's folder is often not named as its package is."""
        if folder not in self._manifests:
            try:
                self._manifests[folder] = parse_xml(read_text(folder / "package.xml"), "").first("name").text
            except DescriptionError:
                self._manifests[folder] = ""
        return self._manifests[folder]

    @cached_property
    def _below_paths(self) -> list[Path]:
        found, level = list(self._paths), self._paths
        for _ in range(_SEARCH_DEPTH):
            outside_packages = (folder for folder in level if not self._name_in_manifest(folder))
            level = [entry for folder in outside_packages for entry in _entries(folder) if os.path.isdir(entry)]
            level = level[: _MOST_FOLDERS - len(found)]
            found += level
        return found


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError:
        return []


def _existing_file(path: Path) -> Path | None:
    """Descriptions made on Windows often name `link.STL` where the file is `link.stl`."""
    path = as_path(path)
    if os.path.isfile(path):
        return path
    matches = [entry for entry in _entries(path.parent) if entry.name.lower() == path.name.lower()]
    return matches[0] if len(matches) == 1 and os.path.isfile(matches[0]) else None
