"""Expands xacro with the xacro library, which is lent our ways to find packages and to decode files.

xacro runs the Python expressions in a file, so the file must be trusted.
"""

import io
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kinematics_ctl.errors import DescriptionError, InputError, require
from kinematics_ctl.formats.packages import PackageFinder
from kinematics_ctl.formats.text import read_text
from kinematics_ctl.formats.xml_files import Element, without_declaration

_LOCK = threading.Lock()  # xacro keeps its state in its module.
_ABSENT = object()


def is_xacro(element: Element) -> bool:
    """Whether anything in or below `element` is left for xacro to do."""
    if element.tag.startswith("xacro:"):
        return True
    if element.tag == "robot" and "xmlns:xacro" in element.attributes and _has_expression(element):
        return True
    return any(map(is_xacro, element.children))


def expand_xacro(text: str, path: Path | None, finder: PackageFinder, arguments: Mapping[str, object] | None) -> str:
    """The URDF that xacro makes of `text`, which came from `path`."""
    xacro = require("xacro", "Reading a xacro file")
    substitutions = require("xacro.substitution_args", "Reading a xacro file")
    source, given = str(path or "robot_description"), _as_strings(arguments)

    def open_text(name: str, *_: object, **__: object) -> io.StringIO:
        return io.StringIO(without_declaration(read_text(name)))

    with (
        _LOCK,
        _lend(vars(xacro), open=open_text),
        _lend(vars(substitutions), _eval_find=lambda name: str(finder.package(name))),
        _lend(substitutions._eval_dict, find=lambda name: str(finder.package(name))),
    ):
        try:
            xacro.init_stacks(str(path.absolute()) if path else None)
            document = xacro.parse(without_declaration(text))
            xacro.process_doc(document, mappings=dict(given))
            return str(document.toprettyxml(indent="  "))
        except Exception as error:  # An expression in the file can raise anything.
            raise DescriptionError(f"{source}: xacro failed: {error}") from None


def _has_expression(element: Element) -> bool:
    values = element.attributes.values()
    return any(re.search(r"\$[{(]", value) for value in values) or any(map(_has_expression, element.children))


def _as_strings(arguments: Mapping[str, object] | None) -> dict[str, str]:
    if not isinstance(arguments or {}, Mapping):
        raise InputError(f"xacro_args must be a dict such as {{'name': 'value'}}, but got {arguments!r:.80}.")
    return {
        str(name): str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in (arguments or {}).items()
    }


@contextmanager
def _lend(namespace: dict[str, Any], **values: Any) -> Iterator[None]:
    before = {name: namespace.get(name, _ABSENT) for name in values}
    namespace.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is _ABSENT:
                del namespace[name]
            else:
                namespace[name] = value
