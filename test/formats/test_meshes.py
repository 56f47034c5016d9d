import numpy as np
import pytest

from kinematics_ctl.errors import DescriptionError
from kinematics_ctl.formats.meshes import read_mesh
from support.descriptions import write

trimesh = pytest.importorskip("trimesh")

BOX = trimesh.creation.box((0.1, 0.2, 0.3))
STL = BOX.export(file_type="stl")
DAE = """<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit meter="0.001" name="mm"/><up_axis>Y_UP</up_axis></asset>
<library_materials><material id="m"><instance_effect url="#absent"/></material></library_materials>
<library_geometries><geometry id="g"><mesh>
<source id="p"><float_array id="a" count="12">0 0 0 100 0 0 100 200 0 0 200 0</float_array><technique_common>
<accessor source="#a" count="4" stride="3"><param name="X"/><param name="Y"/><param name="Z"/></accessor>
</technique_common></source><vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<polylist count="1"><input semantic="VERTEX" source="#v" offset="0"/><vcount>4</vcount><p>0 1 2 3</p></polylist>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s"><node id="n"><translate>0 0 50</translate><instance_geometry url="#g"/>
</node></visual_scene></library_visual_scenes><scene><instance_visual_scene url="#s"/></scene></COLLADA>"""

FORMS = {
    "binary.STL": STL,
    "header says solid.stl": b"solid" + STL[5:] + b"\0\0",
    "text.stl": BOX.export(file_type="stl_ascii").replace("\n", " \r\n").encode("utf-8-sig"),
    "wide.stl": BOX.export(file_type="stl_ascii").encode("utf-16"),
    "plain.obj": ("# pièce\nmtllib absent.mtl\n" + BOX.export(file_type="obj").replace(" ", "\t")).encode("cp1252"),
    "binary.ply": BOX.export(file_type="ply"),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_of_a_mesh_gives_the_same_triangles(tmp_path, name):
    vertices, triangles = read_mesh(write(tmp_path / name, FORMS[name]))
    np.testing.assert_allclose(vertices[triangles], BOX.triangles, atol=1e-7)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_collada_counts_units_and_nodes_but_not_the_up_axis_or_broken_materials(tmp_path, encoding):
    pytest.importorskip("collada")
    vertices, triangles = read_mesh(write(tmp_path / "a.DAE", DAE.encode(encoding)))
    assert len(triangles) == 2
    np.testing.assert_allclose([vertices.min(axis=0), vertices.max(axis=0)], [[0, 0, 0.05], [0.1, 0.2, 0.05]])


BROKEN = {
    "cut.stl": (STL[:-30], "cut short"),
    "empty.stl": (b"", "no triangles"),
    "pointer.stl": (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    "nan.obj": (b"v 0 0 nan\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "damaged"),
    "dangling.dae": (DAE.replace('url="#g"', 'url="#x"').encode(), "damaged"),
    "part.step": (b"ISO", "Convert it"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_mesh_is_named_with_the_cure(tmp_path, name):
    with pytest.raises(DescriptionError, match=f"{name}.*{BROKEN[name][1]}"):
        read_mesh(write(tmp_path / name, BROKEN[name][0]))
