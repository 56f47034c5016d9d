"""Reads the triangles of a mesh file."""

import io
from pathlib import Path

import numpy as np

from kinematics_ctl.arrays import Array, Indices
from kinematics_ctl.errors import DescriptionError, require
from kinematics_ctl.formats.text import read_bytes

MAX_MESH_BYTES = 256 * 2**20


def read_mesh(path: Path) -> tuple[Array, Indices]:
    """The vertices, in metres, and the triangles."""
    trimesh = require("trimesh", "Reading a mesh")
    content = read_bytes(path, MAX_MESH_BYTES)
    try:
        mesh = trimesh.load(io.BytesIO(content), file_type=path.suffix[1:].lower(), force="mesh", process=False)
        return np.array(mesh.vertices, dtype=np.float64), np.array(mesh.faces, dtype=np.int64)
    except Exception as error:
        raise DescriptionError(f"{path} cannot be read: {error}") from None
