"""The same two nodes, as solvers and spreadsheets write them."""

import numpy as np
import pytest

import xvoxel_occ as xv
from xvoxel_occ.morphing.deformation import deformation_of
from xvoxel_occ.morphing.mesh_files import read_nodes

POINTS = [[-1.5, 2, 0.003], [4, -5.25, 6]]
FRD = """\
    2C                             2                                     1
 -1         7-1.50000E+00 2.00000E+00 3.00000E-03
 -1         9 4.00000E+00-5.25000E+00 6.00000E+00
 -3
"""
MOVES = (
    " -4  DISP        4    1\n -5  D1          1    2    1    0\n -1         9 {:.5E} 0.00000E+00 0.00000E+00\n -3\n"
)
VTK = "# vtk DataFile Version 3.0\nx\nASCII\nDATASET POLYDATA\nPOINTS 2 double\n-1.5 2 0.003\n4 -5.25 6\n"
FILES = [
    ("a.csv", "-1.5,2,0.003\n4,-5.25,6\n"),
    ("a.csv", "-1.5, 2, 0.003,\n\n4, -5.25, 6,\n,,\n"),
    ("a.CSV", "Nodes at 20 °C\nNode;Z (mm);X (mm);Y (mm);T\n7;0,003;-1,5;2;20\n9;6;4;-5,25;20\n"),
    ("a.csv", '"Points:0","Points:1","Points:2"\n"-1,5","2","0,003"\n"4","-5,25","6"\n'),
    ("a.txt", "Node Number\tX Location (mm)\tY Location (mm)\tZ Location (mm)\n7\t-1.5\t2\t3e-3\n9\t4\t-5.25\t6.\n"),
    ("a.xyz", "# x y z\n  -1,5  2  0,003\n  4  -5,25  6\n"),
    (
        "a.inp",
        "*Node, nset=all\n7, -1.5, 2, 3.D-3\n** a remark\n9, 4, -5.25, 6\n*NODE PRINT\nU\n*ELEMENT\n1, 7, 9, 7\n",
    ),
    ("a.frd", FRD),
    ("a.frd", FRD.replace("\n", "  \n")),
    (
        "a.frd",
        "    2C\n -1         7-1.50000E+0002.00000E+0003.00000E-003\n"
        " -1         94.00000E+000-5.25000E+0006.00000E+000\n -3\n",
    ),
    ("a.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n2\n7 -1.5 2 0.003\n9 4 -5.25 6\n$EndNodes\n"),
    ("a.msh", "$MeshFormat\n4.1 0 8\n$Nodes\n2 2 7 9\n0 1 0 0\n1 1 0 2\n7\n9\n-1.5 2 0.003\n4 -5.25 6\n$EndNodes\n"),
    ("a.bdf", f"GRID{7:12}{'':8}    -1.5      2.    3.-3\nGRID*{9:19}{0:16}{4.0:16}{-5.25:16}\n*{6.0:23}\n"),
    ("a.nas", "GRID,7,,-1.5,2.,3.E-3\nGRID*,9,0,4.,-5.25,*A\n*A,6.\n"),
    ("a.bdf", f"GRID{7:12}{'':8}    -1.5      2.    3.-3 $ tip, left\nGRID*{9:19}{0:16}{4.0:16}{-5.25:16}\n*{6.0:23}"),
    ("a.nas", "GRID,7,,-1.5,2.,3.E-3\nGRID*,9,0,4.,-5.25,*A\n$ z follows\n*A,6.\n"),
    ("a.obj", "v -1.5 2 0.003\nvn 0 0 1\nv 4 -5.25 6\n"),
]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("name", "text"), FILES)
def test_morph_reads_nodes(tmp_path, name, text, encoding):
    (tmp_path / name).write_text(text, encoding, newline="\r\n")
    assert read_nodes(tmp_path / name).points.tolist() == POINTS


def test_morph_pairs_nodes_by_number(tmp_path):
    (tmp_path / "a.frd").write_text(FRD)
    (tmp_path / "b.csv").write_text("9,1,1,1\n7,2,2,2\n")
    before, after = deformation_of(None, None, tmp_path / "a.frd", tmp_path / "b.csv", "cm")
    assert before == pytest.approx(10 * np.array(POINTS)) and after[:, 0].tolist() == [20, 10]


def test_morph_takes_no_earlier_step_for_one_that_is_cut_off(tmp_path):
    (tmp_path / "a.frd").write_text(FRD + MOVES.format(1) + MOVES.format(2)[:-20])
    with pytest.raises(xv.XVoxelError, match="cut off"):
        deformation_of(None, tmp_path / "a.frd", None, None, "mm")


def test_morph_reads_displacements(tmp_path):
    (tmp_path / "a.frd").write_text(FRD + MOVES.format(1) + MOVES.format(2))
    assert deformation_of(None, tmp_path / "a.frd", None, None, "mm").after.tolist() == [[6, -5.25, 6]]
    (tmp_path / "a.vtk").write_text(f"{VTK}POINT_DATA 2\nVECTORS F double\n9 9 9 9 9 9\nVECTORS U float\n0 0 0 2 0 0\n")
    assert deformation_of(None, tmp_path / "a.vtk", None, None, "mm").after.tolist() == [POINTS[0], [6, -5.25, 6]]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "", "no nodes"),
        ("a.csv", "1,2,3\n4,five,6\n", "line 2"),
        ("a.csv", "1,#N/A,3\n4,5,6\n", "line 1"),
        ("a.csv", "id,x,y\n1,2,3\n", "no column z"),
        ("a.csv", "1,2,3,4,5\n", "5 columns"),
        ("a.csv", "1,2,3,4\n1,5,6,7\n", "one number to several"),
        ("a.inp", "*NODE\n1, 0, 0\n", "damaged"),
        ("a.inp", "*Instance, name=A\n10., 0., 0.\n*Node\n1, 0, 0, 0\n", "local coordinates"),
        ("a.bdf", "GRID,7,2,1.,2.,3.\n", "local coordinates"),
        ("a.bdf", "GRDSET,,2\nGRID,7,,1.,2.,3.\n", "local coordinates"),
        ("a.bdf", f"GRDSET{2:18}\nGRID,7,,1.,2.,3.\n", "local coordinates"),
        ("a.frd", FRD[:100], "no nodes"),
        ("a.frd", FRD.replace("2.00000E+00", "        NaN"), "three finite values"),
        ("a.msh", "$MeshFormat\n4.1 1 8\n", "as text"),
        ("a.vtk", VTK[:-8], "damaged"),
        ("a.vtu", "Dear supplier", "damaged"),
        ("a.odb", "", "ends in"),
    ],
)
def test_morph_refuses_a_bad_file(tmp_path, capfd, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(xv.XVoxelError, match=message):
        read_nodes(tmp_path / name)
    assert capfd.readouterr() == ("", "")
