import csv
import io
import json
import re
from base64 import b64decode
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from xvoxel_occ import XVoxelError
from xvoxel_occ.report.pictures import raster
from xvoxel_occ.report.pictures.result import png
from xvoxel_occ.report.saving import save
from xvoxel_occ.report.style import number
from xvoxel_occ.report.text import csv_text


def part_pixels(surface, summary):
    return np.array(Image.open(io.BytesIO(png(surface, summary))))[150:780, 70:1180].astype(int)


def test_vtk_reads_back_every_field(tmp_path, surface, summary):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    save(tmp_path / "ring.vtu", lambda: surface, summary)
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / "ring.vtu"))
    reader.Update()
    grid = reader.GetOutput()
    assert np.array_equal(vtk_to_numpy(grid.GetPoints().GetData()), surface.points)
    assert np.array_equal(vtk_to_numpy(grid.GetCells().GetConnectivityArray()), surface.triangles.ravel())
    assert np.array_equal(vtk_to_numpy(grid.GetCellData().GetArray("face")), surface.faces)
    for name in ("displacement", "stress", "von_mises"):
        assert np.array_equal(vtk_to_numpy(grid.GetPointData().GetArray(name)), getattr(surface, name))


def test_a_vtu_is_plain_xml_with_its_version_and_its_types(tmp_path, surface, summary):
    save(tmp_path / "ring.vtu", lambda: surface, summary | {"cases": {"a": {}, "b": {}}})
    tree = ElementTree.parse(tmp_path / "ring.vtu")
    notes = {each.get("Name"): each for each in tree.iterfind(".//FieldData/DataArray")}
    for name, value in {"xvoxel_format": 1, "load_cases": 2}.items():
        assert notes[name].get("type") == "Int64"
        assert np.frombuffer(b64decode(notes[name].text), "<i8").tolist() == [8, value]  # after its length in bytes
    assert tree.find(".//PointData").attrib == {"Scalars": "von_mises", "Vectors": "displacement", "Tensors": "stress"}


def test_json_is_strict_and_needs_no_surface(tmp_path, summary):
    save(tmp_path / "ring.json", None, summary | {"safety_factor": np.inf, "reaction": np.ones(3)})
    assert json.loads((tmp_path / "ring.json").read_text()) == summary | {"reaction": [1, 1, 1]}


def test_an_unknown_format_names_the_known_ones(tmp_path, summary):
    with pytest.raises(XVoxelError, match=r"\.vtu, \.png, \.html or \.json"):
        save(tmp_path / "ring.jpg", None, summary)
    assert not list(tmp_path.iterdir())


def test_the_nearer_front_face_hides_the_other():
    corners = np.array([[0, 0, 0], [0, 40, 0], [40, 0, 0.0]])
    screen = np.vstack([corners + np.array([0, 0, depth]) for depth in (5, 2, 1)])
    depth, owner = np.full((50, 50), np.inf), np.full((50, 50), -1)
    raster.rasterize(screen, np.array([[0, 1, 2], [3, 4, 5], [6, 8, 7]]), depth, owner)
    assert set(owner.ravel()) == {-1, 1}
    assert (owner == 1).sum() == 40 * 41 // 2


def test_a_singular_peak_leaves_the_colours_alone(surface, summary):
    regular = part_pixels(surface, summary)
    spots = [summary["hot_spots"][0] | {"singular": True}]
    peak = {"max_von_mises": 1e5, "regular_von_mises": 30.0, "peak": summary["peak"] | {"singular": True}}
    singular = part_pixels(surface, summary | peak | {"hot_spots": spots})
    for pixels in (regular, singular):
        assert (pixels[..., 0] > 2 * pixels[..., 1:].max(axis=2) + 20).mean() > 0.02  # the red bore
    assert (regular == singular).mean() > 0.95


def test_a_part_without_stress_is_drawn(surface, summary):
    unloaded = summary | {"design_stress": 0.0, "max_von_mises": 0.0, "regular_von_mises": 0.0}
    assert (part_pixels(surface._replace(von_mises=0 * surface.von_mises), unloaded) < 255).any(axis=2).mean() > 0.2


def test_the_page_is_offline_and_keeps_text_as_text(tmp_path, surface, summary):
    text = "<b>a & b</b>"
    save(tmp_path / "ring.html", lambda: surface, summary | {"warnings": [text], "parameters": {text: 1.0}})
    page = (tmp_path / "ring.html").read_text()
    assert text not in page
    assert page.count("&lt;b&gt;a &amp; b&lt;/b&gt;") == 2
    assert not re.search(r"<(script|link|img)[^<>]* (src|href)=", page[page.index("<body>") :])


def test_csv_keeps_text_from_being_a_formula():
    rows = [{"-x": -1.5, "at": (1, 2), "error": '=1+1, "quoted"\nline'}, {"-x": None}]
    assert list(csv.reader(io.StringIO(csv_text(rows)))) == [
        ["'-x", "at[0]", "at[1]", "error", "xvoxel_format"],
        ["-1.5", "1", "2", '\'=1+1, "quoted"\nline', "1"],
        ["", "", "", "", "1"],
    ]


@pytest.mark.parametrize(
    ("value", "text"),
    [(18651.8, "18,652"), (9999.7, "10,000"), (0.0301857, "0.03019"), (-0.0, "0"), ([1, 2.5], "(1, 2.5)")],
)
def test_numbers(value, text):
    assert number(value) == text
