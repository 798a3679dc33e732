"""What is public is what public_surface.txt lists: no less, and no more."""

import json
import shutil
from pathlib import Path

import cadquery as cq
import pytest
import typer.main
from public_surface import arrays, calls, columns, flags, freecad_calls, keys, members

import xvoxel_occ as xv
from xvoxel_occ.cli import app, exits, supervisor, watch
from xvoxel_occ.model import load_arguments, material
from xvoxel_occ.model.faces import within
from xvoxel_occ.study import features, study

HERE = Path(__file__).parent
BAR = cq.Workplane().box(20, 5, 2, centered=False)
DRILLED = BAR.cut(cq.Workplane().pushPoints([(6, 2.5), (14, 2.5)]).circle(0.5).extrude(2))
TOPOLOGY = {"cell_size": 0.7, "max_iterations": 1, "accuracy": 0.3}


def listed(section):
    text = (HERE / "public_surface.txt").read_text("utf-8").partition(f"\n== {section}\n")[2].partition("\n== ")[0]
    return {line for line in text.splitlines() if line and not line.startswith("#")}


def check(section, lines):
    found, kept = set(lines), listed(section)
    assert not kept - found, "\n".join(["These are kept for good, and have gone or changed:", *sorted(kept - found)])
    assert not found - kept, "\n".join(["Make these private, or list them for good:", *sorted(found - kept)])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(HERE.parent / "stored/bar.py", ".")
    text = (HERE.parent / "stored/study.toml").read_text()
    Path("study.toml").write_text(text.replace("0.5 * initial", "2 * initial"))  # feasible from the start
    Path("step.toml").write_text(text.replace("bar.py", "part.step").partition("[parameters]")[0])
    cq.exporters.export(BAR, "part.step")
    cq.exporters.export(DRILLED, "drilled.step")


def test_python_names_arguments_and_attributes():
    model = xv.Model("steel")
    model.parameter("height", 2.0, min=1, max=4)
    bar = model.add(lambda height: cq.Workplane().box(20, 5, height, centered=False), name="bar")
    support = model.support(bar.faces("<X"))
    model.load(bar.faces(">X"), force=(1000, 0, 0))
    sim = xv.Simulation(model, cell_size=7, order=1)
    result = sim.solve()
    objects = {
        "Material": model.material,
        "Model": model,
        "Result": result,
        "Simulation": sim,
        "XVoxelError": xv.XVoxelError(),
        "Model.add()": bar,
        "Model.faces()": bar.faces(),
        "Model.support()": support,
        "Result.probe()": result.probe((10, 1, 1)),
        "Result.gradient()": result.gradient("mass"),
        "Result.check_gradient()": result.check_gradient("mass"),
        "read_study()": xv.read_study("study.toml"),
        "compare()": xv.compare(model, "drilled.step"),
        "levels_of_detail()": xv.levels_of_detail(model),
        "simplify()": xv.simplify(model, within=0.1),
        "morph()": xv.morph(model, result),
        "optimize_topology()": xv.optimize_topology(model, 0.7, **TOPOLOGY),
        "optimize()": xv.optimize(sim, minimize="mass", subject_to="compliance <= 20", max_iterations=1),
    }
    lines, seen = [], set()
    for name in xv.__all__:
        is_called = name not in ("Result", "XVoxelError")
        lines += calls(f"xv.{name}", getattr(xv, name)) if is_called else [f"xv.{name}"]
    for name, value in objects.items():
        lines += members(name, value, seen)
        assert len(repr(value)) < 350 and " object at " not in repr(value)
    for name in ("optimize()", "optimize_topology()"):
        lines += keys(objects[name].history, f"{name}.history")
    check("Python", lines)


def test_commands_flags_and_exit_statuses():
    statuses = [f"exit status {value}: {name.lower()}" for name, value in vars(exits).items() if type(value) is int]
    check("Commands", [*flags("xvoxel", typer.main.get_command(app.app)), *statuses])


def test_study_keys_and_materials():
    tables = {"": study._TOP, "material.": study._MATERIAL, "parameters.*.": study._PARAMETER}
    tables |= {"within.": within._KEYS, "load.pressure.": load_arguments._LIQUID}
    for name in ("simulation", "support", "load", "mass", "probe", "faces", "optimize", "topology"):
        tables[f"{name}."] = getattr(study, f"_{name.upper()}")
    lines = [prefix + key for prefix, known in (tables | {"feature.": features._COMMON}).items() for key in known]
    for kind, (needed, optional) in features._KINDS.items():
        lines += [f"feature.{key}, of a {kind}" for key in (*needed, *optional)]
    check("Study files", [*lines, *(f'material = "{name}"' for name in material._TABLE)])


def test_json_keys_files_columns_and_arrays(monkeypatch, capfd):
    def save_once(stamps):
        if not Path("drilled.step").exists():
            raise SystemExit
        Path("drilled.step").replace("part.step")

    monkeypatch.setattr(supervisor, "supervise", lambda work, resume: work(resume, lambda folder: None))
    monkeypatch.setattr(watch, "_wait_for_save", save_once)
    solids = cq.Compound.makeCompound([DRILLED.val(), BAR.val().translate((0, 9, 0))])
    cq.exporters.export(solids, "two.step")
    commands = {
        "solve": "solve study.toml",
        "optimize": "optimize study.toml --max-iterations 1",
        "optimize --check-gradients": "optimize study.toml --check-gradients",
        "sweep": "sweep study.toml --vary height=2",
        "sweep --optimize": "sweep study.toml --vary height=2 --optimize --max-iterations 1",
        "inspect": "inspect two.step",
        "simplify": "simplify step.toml --within 0.1",
        "simplify --level": "simplify drilled.step --level 1",
        "compare": "compare part.step drilled.step",
        "compare, of a study": "compare step.toml drilled.step",
        "topology": "topology study.toml --volume-fraction 0.7 --cell-size 0.7 --max-iterations 1 --accuracy 0.3",
        "morph": "morph study.toml",
        "watch": "watch step.toml",
        "freecad install": "freecad install --mod Mod",
    }
    lines, like = [], {}
    for name, command in commands.items():
        writes = name.isalpha() or name == "sweep --optimize"
        status = app.run([*command.split(), "--json", *(["--out", name] if writes and name != "watch" else [])])
        out, err = capfd.readouterr()
        assert status == 0, err
        data = json.loads(out.splitlines()[-1] if name == "watch" else out)
        assert data["format"] == 1
        if name in ("solve", "compare"):
            like[name] = data
        elif base := next((each for each, other in like.items() if other.keys() <= data.keys()), None):
            lines.append(f"{name}: all that {base} has")
            data = {key: value for key, value in data.items() if key not in like[base]}
        lines += [f"{name}: {line}" for line in keys(data, like=like)]
        for file in Path(name).glob("*"):
            lines.append(f"{name} writes {file.name}")
            inside = columns(file) if file.suffix == ".csv" else arrays(file) if file.suffix == ".vtu" else ()
            lines += [f"{name} writes {file.name} with {each}" for each in inside]
    check("JSON and files", lines)


def test_freecad_calls():
    """Its classes have further members for the panel, so only a loss is a fault."""
    assert listed("FreeCAD") and not listed("FreeCAD") - set(freecad_calls())
