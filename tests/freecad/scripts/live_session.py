"""One engine, taken through the edits of a working day."""

import os
import signal
import time

import FreeCAD as App
import other_parts
import xvoxel_freecad as xv
from building import add, circle, dress, named, new_body, plate, pocket, rectangle, sketch
from pausing import paused_before_the_stress
from Sketcher import Constraint
from xvoxel_freecad.engine.jobs import SnapshotJob
from xvoxel_freecad.presentation import fields

METRIC = 0
IMPERIAL = 3
result = {}
body = plate()
document = body.Document
slot = pocket(body, rectangle(52, 10, 72, 30), 4)
pocket(body, [circle(28, 20, 14)], 10, "Window")  # the peak stress is here, and is not singular
pocket(body, [circle(80, 20, 5)], 10, "Bore")
study = xv.Study.create(body, material="steel")
study.support(named(body.Shape, "Face", 0, 20, 5), name="Wall")
study.load(named(body.Shape, "Face", 80, 20, 5), force=(0, 0, "-1 kN"), name="Pin")
study.set_accuracy(0.05)
session = xv.Session(study, live=True)


def note(name):
    solved = session.wait()
    result[name] = {"state": session.state, "message": session.message, "lost": session.lost, "notes": session.notes}
    if solved is not None:
        result[name].update(solved.summary, sent=solved.sent, boxes=len(solved.voxels) // 6)
    return solved


def until(condition):
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end, f"{session.state}: {session.message}"
        session.poll(0.002)


def edit(obj, **values):
    document.openTransaction("Edit")
    for name, value in values.items():
        setattr(obj, name, value)
    document.recompute()
    document.commitTransaction()


def drawn_until_solved():
    """The volume of each result that a panel would draw from now on, and whether it is preliminary."""
    drawn = [session.latest]

    def is_solved():
        if session.latest is not drawn[-1]:
            drawn.append(session.latest)
        return not session.stale

    until(is_solved)
    return [[each.volume, each.is_preliminary] for each in drawn[1:]]


def editing():
    first = note("first")
    points = fields.rows(first.points)
    nearest = ((points - first.hot_spots[0]["at"]) ** 2).sum(axis=1).argmin()
    result["surface"] = {"stress": first.von_mises[nearest], "points": len(points), "last": max(first.triangles)}
    result["surface"]["highest"] = max(first.von_mises)
    slot.Length = 5
    note("not recomputed")
    edit(slot, Length=6)
    note("deeper")
    document.undo()
    slot.Length = 4
    document.recompute()
    note("back")
    edit(slot, Type="ThroughAll")
    note("through")
    document.undo()
    note("undone")
    slot.Label = "Recess"
    result["solved for a label"] = session.result is not session.wait()
    os.kill(session._engine.process.pid, signal.SIGSTOP)  # so that the edits outrun it, and no poll can wait for it
    for depth in (1, 2, 3, 5, 6):
        edit(slot, Length=depth)
        until(lambda: session.poll() is False and session.state == "solving")
    os.kill(session._engine.process.pid, signal.SIGCONT)
    result["drawn after rapid edits"] = drawn_until_solved()
    note("rapid")
    edit(slot, Length=4)
    dress(body, "Fillet", "Edge", 100, 0, 5, Radius=5)
    note("filleted")
    document.openTransaction("Dialog")
    slot.Length = 6
    slot.recompute()
    note("dialog")
    document.abortTransaction()
    note("dialog cancelled")
    body.removeObject(document.Fillet)
    document.removeObject("Fillet")
    document.recompute()


def two_stages():
    before = session.wait()
    process = session._engine.process
    with paused_before_the_stress(session):
        edit(slot, Length=7)
        until(lambda: session.stress_pending)
        result["pending"] = {"kept": session.result is before, "stale": session.stale, **session.latest.summary}
        edit(slot, Length=3)
        until(lambda: session.poll() is False and not session._reader.busy)
    result["drawn after a newer edit"] = drawn_until_solved()
    note("overtaken")
    result["same engine"] = session._engine.process is process


def in_one_stage():
    """As the first released workbench asks."""
    answers = []
    engine = session._engine
    snapshot = session._reader.snapshot
    engine.submit(
        SnapshotJob({"request": "solve"}, snapshot, False, engine.known_shapes, lambda _, last: answers.append(last))
    )
    session.wait()
    result["in one stage"] = answers[0]["summary"]


def units():
    App.Units.setSchema(IMPERIAL)
    edit(slot, Length="0.15748031496 in")
    study.change("Pin", force=(0, 0, "-224.808943 lbf"))
    result["shown in"] = slot.Length.UserString
    note("imperial")
    App.Units.setSchema(METRIC)


def trouble():
    study.load(named(body.Shape, "Face", 62, 20, 6), pressure=1, name="Floor")
    edit(slot, Length=10)
    note("face gone")
    document.undo()
    study.remove("Floor")
    edit(slot, Length=0)
    note("feature failed")
    edit(slot, Length=5)
    session.poll()
    until(lambda: session.state == "solving")
    session.cancel()
    note("cancelled")
    edit(slot, Length=4)
    with paused_before_the_stress(session):
        session.solve()
        until(lambda: session._running_refinement)
        os.kill(session._engine.process.pid, signal.SIGTERM)
    note("crashed")
    reply = session.probe((28, 3, 10))
    session.wait()
    result["probe"] = reply.value


def patch():
    """An overlapping pad divides the top face, and one piece is loaded."""
    patched = add(body, "Pad", "Patch", Profile=sketch(body, rectangle(90, 0, 110, 40)), Length=10, Refine=False)
    study.change("Pin", faces=named(patched.Shape, "Face", 95, 20, 10), force=None, pressure=1)
    note("patch")


def singular():
    """A clamped cantilever has its peak at the rim of the support. Its thickness is edited, and the edit is undone."""
    beam = new_body(document)
    pad = add(beam, "Pad", Profile=sketch(beam, rectangle(0, 0, 100, 20)), Length=8)
    study.object.Part = beam
    with study.editing(None) as data:
        data.update(supports=[], loads=[], simulation={"accuracy": 0.05})
    study.support(named(beam.Shape, "Face", 0, 10, 4))
    study.load(named(beam.Shape, "Face", 100, 10, 4), force=(0, 0, -100))
    note("beam")
    edit(pad, Length=6)
    note("thinner beam")
    document.undo()
    note("beam again")
    with study.editing(None) as data:
        data["simulation"] = {"cell_size": 21, "order": 1}
    study.set_averaging_radius("0.05 in")
    note("wider average")


def others():
    result["others"] = other_parts.solve_each(session)


def optimizing():
    """A bar in tension: its least thickness is F L / (E b δ)."""
    bar = plate()
    bar.Document.Sketch.addConstraint(Constraint("DistanceX", 0, 1, 0, 2, 100.0))
    for line in range(4):
        bar.Document.Sketch.addConstraint(Constraint("Coincident", line, 2, (line + 1) % 4, 1))
        bar.Document.Sketch.addConstraint(Constraint("Vertical" if line % 2 else "Horizontal", line))
    bar.Document.recompute()
    tension = xv.Study.create(bar, material={"youngs_modulus": "200 GPa", "poisson_ratio": 0, "density": 8e-9})
    tension.support(named(bar.Shape, "Face", 0, 20, 5))
    tension.load(named(bar.Shape, "Face", 100, 20, 5), force=(8000, 0, 0))
    tension.vary("Pad.Length", min=2, max=12)
    tension.set_goal(minimize="mass", subject_to=["max_displacement <= 0.02 mm"])
    with tension.editing(None) as data:
        data["simulation"] = {"cell_size": 21, "order": 1}
    pad = bar.Document.Pad
    with xv.Session(tension) as other:
        gradients = other.sensitivities(["mass", "compliance"])
        run = other.optimize()
        while not run.history and not run.done:
            other.poll(0.002)
        os.kill(other._engine.process.pid, signal.SIGTERM)
        result["crashed run"] = {"done": run.done, "first": run.history[0]}
        other.wait()
        result["crashed run"]["rows"] = run.history
        limit = f"{tension.vary('Sketch.Constraints[0]', min=90, max=110)} >= 100"
        tension.set_goal(minimize="mass", subject_to=["max_displacement <= 0.02 mm", limit])
        stopped = other.optimize()
        while not stopped.history and not stopped.done:
            other.poll(0.002)
        stopped.stop()
        other.wait()
    result["stopped"] = [stopped.stopped, stopped.feasible, stopped.parameters]
    assert not any(errors := [run.error, gradients.error, stopped.error]), errors
    lengths = [pad.Length.Value]
    steps = bar.Document.UndoCount
    run.apply()
    lengths.append(bar.Shape.Volume / 4000)
    steps = bar.Document.UndoCount - steps
    bar.Document.undo()
    lengths.append(pad.Length.Value)
    outcome = {"feasible": run.feasible, "converged": run.converged, "rows": len(run.history), "steps": steps}
    result["optimum"] = {**outcome, "lengths": lengths, "gradients": gradients.value}


def no_engine():
    for name, python in (("no python", "/no/such/python"), ("no package", arguments["bare_python"])):  # noqa: F821
        os.environ["XVOXEL_PYTHON"] = python
        try:
            xv.solve(study)
        except xv.XVoxelError as error:
            result[name] = str(error)


for step in (
    editing,
    two_stages,
    units,
    in_one_stage,
    trouble,
    patch,
    singular,
    others,
    session.close,
    optimizing,
    no_engine,
):
    step()
