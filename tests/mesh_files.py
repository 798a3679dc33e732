"""Triangles of CadQuery shapes, and files of them as other programs write them."""

import zipfile

import numpy as np


def triangles_of(shape, angle=0.5):
    """(T, 3, 3)."""
    points, triangles = (shape.val() if hasattr(shape, "val") else shape).copy().tessellate(1.0, angle)
    return np.array([point.toTuple() for point in points])[np.array(triangles)]


def stl(path, corners, header=b"solid, though binary"):
    facets = np.zeros(len(corners), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    facets["corners"] = corners
    path.write_bytes(header.ljust(80) + len(corners).to_bytes(4, "little") + facets.tobytes())
    return path


def text_stl(path, **solids):
    def facet(corners):
        vertices = "".join(f"  vertex {x:g} {y:g} {z:g}\n" for x, y, z in corners)
        return f"facet normal 0 0 0\n outer loop\n{vertices} endloop\nendfacet\n"

    path.write_text(
        "".join(f"solid {name}\n{''.join(map(facet, each))}endsolid {name}\n" for name, each in solids.items())
    )
    return path


def obj(path, **objects):
    lines = []
    for name, corners in objects.items():
        lines.append(f"o {name}")
        for triangle in corners:
            lines += [*(f"v {x:.6f} {y:.6f} {z:.6f}" for x, y, z in triangle), "f -3//1 -2//1 -1//1"]
    path.write_text("\n".join(lines))
    return path


def mesh_object(number, corners, attributes=""):
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in corners.reshape(-1, 3))
    triangles = "".join(f'<triangle v1="{n}" v2="{n + 1}" v3="{n + 2}"/>' for n in range(0, 3 * len(corners), 3))
    mesh = f"<mesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles></mesh>"
    return f'<object id="{number}" {attributes}>{mesh}</object>'


def three_mf(path, objects, items='<item objectid="1"/>', unit="millimeter", start=""):
    space = "http://schemas.microsoft.com/3dmanufacturing/core/2015/02"
    model = (
        f'{start}<model xmlns="{space}" unit="{unit}"><resources>{objects}</resources><build>{items}</build></model>'
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("3D/3dmodel.model", model)
    return path
