"""A stored kernel must be compiled again when any file that it can call changes."""

from xvoxel_occ import compiling


def test_modules_that_are_imported_on_several_lines_count_as_sources(tmp_path):
    (tmp_path / "outer.py").write_text("from . import (\n    first,\n    second,\n)\n")
    for name in ("first", "second", "unused"):
        (tmp_path / f"{name}.py").write_text("")
    assert {file.stem for file in compiling._imported(tmp_path / "outer.py")} == {"outer", "first", "second"}
