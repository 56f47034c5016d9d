"""Builds small URDFs for tests."""

LIMIT = '<limit lower="-2" upper="2" velocity="1" effort="1"/>'


def urdf(*parts, name="arm"):
    """A robot with one part on each line. The first part is on line 2."""
    return "\n".join([f'<robot name="{name}">', *parts, "</robot>"])


def link(name, *geometries, tag="collision"):
    """Each geometry is a shape's XML, or that and its position."""
    placed = ((geometry, "0 0 0") if isinstance(geometry, str) else geometry for geometry in geometries)
    parts = (f'<{tag}><origin xyz="{xyz}"/><geometry>{shape}</geometry></{tag}>' for shape, xyz in placed)
    return f'<link name="{name}">{"".join(parts)}</link>'


def joint(name, parent, child, kind="revolute", xyz="0 0 0.3", axis="0 1 0", inner=LIMIT):
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<joint name="{name}" type="{kind}">{ends}<origin xyz="{xyz}"/><axis xyz="{axis}"/>{inner}</joint>'


def branch(parent, *names, **options):
    """Bare links in a row below `parent`. The joint above link `x` is `x_joint`."""
    parents = [parent, *names]
    return "\n".join(link(name) + joint(f"{name}_joint", parents[i], name, **options) for i, name in enumerate(names))


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
