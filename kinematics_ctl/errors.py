"""The exceptions of this package. Each message names the cause and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType

_MOST_NAMES_LISTED = 30


class KinematicsError(Exception):
    """The base of every error that this package raises on purpose."""


class InputError(KinematicsError, ValueError):
    """An argument, setting or message cannot be used."""


class DescriptionError(InputError):
    """A robot, scene or other file cannot be used."""


class MissingDependencyError(KinematicsError, ImportError):
    """An optional library is needed and is not installed."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not among `known`, with the nearest one that is."""
    names = list(known)
    nearest = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listed = ", ".join(names[:_MOST_NAMES_LISTED]) + (", ..." if len(names) > _MOST_NAMES_LISTED else "")
    return f"Unknown {kind} {name!r}.{hint} Choose from: {listed or '(there are none)'}."


def require(module: str, purpose: str, package: str | None = None) -> ModuleType:
    """Import an optional library, or say which command installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = package or module.partition(".")[0]
        raise MissingDependencyError(f"{purpose} needs {package}. Install it with: pip install {package}") from error
