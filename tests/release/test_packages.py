"""What the source package and the wheel that is built from it hold."""

import ast
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
FOLDERS = ("benchmarks", "docs", "freecad_workbench", "samples", "tests", "xvoxel_occ")
FILES = ("LICENSE", "MANIFEST.in", "Makefile", "README.md", "pyproject.toml")
LITTER = (
    "xvoxel_occ/__pycache__/arrays.argsort.nbc",
    "tests/__pycache__/blocks.cpython-311.pyc",
    "samples/out/result.json",
    "samples/bracket.FCStd",
)


def built(kind, source, into):
    code = f"import sys, setuptools.build_meta as backend; backend.build_{kind}(sys.argv[1])"
    done = subprocess.run([sys.executable, "-c", code, into], cwd=source, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (file,) = into.iterdir()
    return file


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_the_packages_hold_all_that_is_needed_and_no_litter(tmp_path):
    tree = tmp_path / "tree"
    for name in FOLDERS:
        shutil.copytree(ROOT / name, tree / name, ignore=shutil.ignore_patterns("__pycache__", ".*", "out"))
    for document in (tree / "samples").glob("*.FC*"):  # what the FreeCAD sample may have saved
        document.unlink()
    for name in FILES:
        shutil.copy(ROOT / name, tree)
    sources = files_in(tree)
    for name in LITTER:
        (tree / name).parent.mkdir(exist_ok=True)
        (tree / name).touch()

    with tarfile.open(built("sdist", tree, tmp_path / "sdist")) as archive:
        members = {each.name.partition("/")[2]: archive.extractfile(each).read() for each in archive if each.isfile()}
    assert {name for name in members if not re.match(r"PKG-INFO|setup\.cfg|\w+\.egg-info/", name)} == sources
    for name, content in members.items():
        (tmp_path / "unpacked" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "unpacked" / name).write_bytes(content)

    with zipfile.ZipFile(built("wheel", tmp_path / "unpacked", tmp_path / "wheel")) as wheel:
        shipped = {name for name in wheel.namelist() if ".dist-info/" not in name}
        (scripts,) = (wheel.read(name) for name in wheel.namelist() if name.endswith("entry_points.txt"))
    assert shipped == {name for name in sources if name.startswith(("xvoxel_occ/", "freecad_workbench/"))}
    assert "xvoxel_occ/kernels/listing.jsonl" in shipped
    assert {"xvoxel_occ/py.typed", "freecad_workbench/InitGui.py", "freecad_workbench/package.xml"} <= shipped
    assert b"xvoxel = xvoxel_occ.cli:main" in scripts


def test_the_dependencies_are_what_the_code_imports():
    imported = set()
    for path in (ROOT / "xvoxel_occ").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {each.name.partition(".")[0] for each in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    modules = {"cadquery-ocp": "OCP", "dask": "distributed", "pillow": "PIL", "vtk": "vtkmodules"}
    names = (re.match(r"[\w-]+", requirement)[0] for requirement in declared)
    assert {modules.get(name, name) for name in names} == imported - sys.stdlib_module_names
