"""A first visit to the workbench. With the argument `pictures`, a folder, it takes the manual's screenshots."""

import os

import FreeCAD as App
import freecad_bracket
import FreeCADGui as Gui
import user
from pausing import paused_before_the_stress
from user import QtWidgets, click, click_part, colour_at, fill, solved, tick, until
from xvoxel_freecad.gui.pages.dimension_table import HIGH, LOW, NAME, NOTE, VALUE
from xvoxel_freecad.parameters import dimensions

FRONT = (-1, 1, -0.9)
BEHIND = (1, 1, -0.6)
FILLET = (12, -6, 0.35)  # where the stress is high
TOP = (4, -10, 40)  # where it is nil
RIM = (8, 0, 40)  # on an edge that no dimension moves
settings = globals()["arguments"]
ACCURACY = "0.02" if "pictures" in settings else "0.05"
result = {}


def picture(name, widget=None):
    if "pictures" in settings:
        if not Gui.Control.activeDialog():
            Gui.getMainWindow().findChild(QtWidgets.QTabWidget, "combiTab").setCurrentIndex(0)
            Gui.ActiveDocument.toggleTreeItem(document.Body, 2)
        Gui.getMainWindow().statusBar().clearMessage()
        user.screen(widget).save(os.path.join(settings["pictures"], f"freecad_{name}.png"))


def figures():
    return {key: label.text() for key, label in panel.view.results.values.items()}


def says(words):
    until(lambda: any(words in text for text in user.texts()), f"the words {words!r}")


def thickness():
    return dimensions.read(document, "Dimensions.thickness")


def start_a_study():
    os.environ["XVOXEL_PYTHON"] = os.path.abspath("no such python")
    click(panel.new)
    says("xvoxel freecad install")
    del os.environ["XVOXEL_PYTHON"]
    click(panel.engine_help.again)
    until(panel.engine_help.isHidden, "the engine")
    return panel.view


def set_up():
    user.choose(view.setup.material.name, "aluminium")
    user.look(BEHIND)
    click(view.setup.add_support)
    click_part((0, 0, 10))
    says("1 face picked")
    click(view.setup.form.ok)
    user.look(FRONT)
    click(view.setup.add_load)
    for point, words in (((90, 10, -5), "1 face picked"), ((90, -10, -5), "Click faces"), ((74.5, 3.5, -3), "1 face")):
        click_part(point)
        says(words)
    fill(view.setup.form.vector.edits[2], "-60 kg", then="Return")
    says("not a value of force")
    fill(view.setup.form.vector.edits[2], "-0.6 kN")
    picture("load")
    click(view.setup.form.ok)


def solve():
    result["plain"] = colour_at(FILLET)
    user.choose(view.setup.accuracy, ACCURACY)
    click(view.solve_button)
    solved(view)
    result["metric"] = figures()
    result["hot"] = colour_at(FILLET)
    result["cold"] = colour_at(TOP)


def mark_a_hot_spot():
    spots = view.results.hot_spots
    result["hot_spots"] = [[spots.topLevelItem(row).text(column) for column in range(1, 5)] for row in range(2)]
    place = view.session.result.hot_spots[1]["at"]
    result["unmarked"] = user.colour_at(place)
    click(spots.viewport(), spots.visualItemRect(spots.topLevelItem(1)).center())
    result["marked"] = user.colour_at(place)


def edit_the_pocket():
    before = view.display.result
    Gui.ActiveDocument.setEdit(document.Pocket)
    dialog = Gui.getMainWindow()
    fill(until(lambda: dialog.findChild(QtWidgets.QAbstractSpinBox, "lengthEdit"), "the Pocket dialog"), "7")
    until(lambda: document.Pocket.Length.Value == 7, "the new depth")
    solved(view, after=before)
    result["in_dialog"] = figures()
    picture("live")
    (buttons,) = [box for box in dialog.findChildren(QtWidgets.QDialogButtonBox) if box.isVisible()]
    click(buttons.button(QtWidgets.QDialogButtonBox.Ok))
    until(lambda: Gui.ActiveDocument.getInEdit() is None, "the dialog to close")
    solved(view)


def edit_the_sketch():
    before = view.display.result
    Gui.ActiveDocument.setEdit(document.Slot)
    until(lambda: view.scene.glyphs.getNumChildren() == 0, "the glyphs to make way for the sketch")
    document.Slot.setDatum("start", App.Units.Quantity("36 mm"))
    result["in_sketch"] = solved(view, after=before).center_of_mass[0] - before.center_of_mass[0]


def close_the_sketch_and_look_before_the_stress():
    with paused_before_the_stress(view.session):
        document.Slot.setDatum("start", App.Units.Quantity("34 mm"))
        Gui.ActiveDocument.resetEdit()
        document.recompute()
        Gui.Selection.clearSelection()
        user.look(FRONT)
        says("Refining the stress")
        result["pending"] = {**figures(), "ticks": view.display.legend.ticks, "colour": colour_at(FILLET)}
        result["pending"]["hot spot"] = view.results.hot_spots.topLevelItem(0).text(1)
        picture("pending", panel)
    solved(view)
    result["refined"] = figures()


def probe():
    tick(view.display.deformed)
    tick(view.display.voxels)
    click(view.results.probe)
    click_part((20, 15, 0))
    result["probe"] = until(lambda: view.results.values.get("probe"), "the probe", 600).text()
    picture("probe")
    click(view.results.probe)
    tick(view.display.deformed)
    tick(view.display.voxels)


def optimise():
    page = view.optimize
    table = view.optimize.table
    user.open_tab(view, "Optimise")
    keys = [dimension.key for dimension in until(lambda: table.listed, "the dimensions")]
    row = keys.index("Dimensions.thickness")
    user.click_cell(table, row, NAME)
    for column, text in ((LOW, "9"), (HIGH, "0.6 in")):
        user.click_cell(table, row, column)
        user.write(text, then="Return")
    if "pictures" in settings:
        for key in ("Pocket.Length", "Slot.Constraints.radius"):
            user.click_cell(table, keys.index(key), NAME)
    click(page.goal.add)
    result["offered"] = [page.goal.rows[0].response.key, page.response.key]
    user.choose(page.goal.rows[0].response, "max_displacement")
    click(page.goal.rows[0].value)
    user.write("0.5 mm" if "pictures" in settings else "0.4 mm")
    if "pictures" in settings:
        click(page.goal.add)
        user.write("100 MPa")
        click(page.sensitivity)
    else:
        user.choose(page.response, "max_displacement")  # which asks for it too
    result["sensitivity"] = until(lambda: table.item(row, NOTE).text(), "the sensitivity", 600)
    picture("sensitivity", panel)
    click(page.run)
    click(page.stop)
    until(lambda: page.run.isVisible() or page.discard.isVisible(), "the stop", 600)
    if page.discard.isVisible():
        click(page.discard)
    click(page.run)
    until(lambda: page.apply.isVisible() or page.problem.isVisible(), "the optimum", 900)
    says("meets all limits")
    picture("optimum")
    result["preview"] = user.darkest_near(RIM)
    result["iterations"] = len(page.plot.history)
    result["before_apply"] = thickness()
    steps = document.UndoCount
    before = view.session.result
    click(page.apply)
    until(lambda: view.session.result is not before, "the applied design", 600)
    solved(view)
    result["applied"] = {"thickness": thickness(), "steps": document.UndoCount - steps, **figures()}
    result["outline"] = user.darkest_near(RIM)
    result["cell"] = table.item(row, VALUE).text()


def undo():
    tick(view.live)
    user.press("ctrl+z")
    says("Out of date")
    result["undone"] = thickness()
    result["stale"] = colour_at(FILLET)
    document.Pocket.Length = 4
    document.recompute()


def reopen_in_inches():
    path = os.path.abspath("bracket.FCStd")
    stored = view.study.read()
    document.Body.Visibility = False
    if hasattr(document, "UnitSystem"):  # from FreeCAD 1.0 on, a document brings its own scheme
        document.UnitSystem = 3
    document.saveAs(path)
    App.closeDocument(document.Name)
    until(lambda: panel.view is None, "the panel to let go")
    App.Units.setSchema(3)
    reopened = App.openDocument(path)
    new = until(lambda: panel.view, "the study")
    click(new.reveal)
    until(lambda: reopened.Body.Visibility, "the part")
    result["kept"] = [new.study.read()[key] == stored[key] for key in ("material", "parameters", "optimize")]
    until(lambda: new.setup.list.topLevelItemCount() == 2, "the load")
    click(new.setup.list.viewport(), new.setup.list.visualItemRect(new.setup.list.topLevelItem(1)).center())
    click(new.setup.edit)
    result["in_pounds"] = new.setup.form.vector.edits[2].text()
    fill(new.setup.form.vector.edits[2], "-200", then="Return")
    click(new.solve_button)
    solved(new)
    result["imperial"] = figures()
    return reopened, new


def open_supports_that_a_script_wrote():
    """The engine takes `fix` in any order and letter case, so the panel must show those spellings too."""
    tick(view.live)
    user.open_tab(view, "Set-up")
    result["spellings"] = []
    for fix, displacement in (("ZX", None), (["z"], (0, 0, 0.5)), ("normal", (0, 0, 1)), ("glued", None)):
        view.study.change("Support 1", fix=fix, displacement=displacement)
        panel.tick()
        view.setup.open_form(is_load=False, entry=view.study.read()["supports"][0])
        form = view.setup.form
        listed = view.setup.list.topLevelItem(0).text(1).partition(",")[0]
        result["spellings"].append([listed, form.type.key, form.scalar.value(), bool(form.problem.text())])
        view.setup.close_form()
    view.study.change("Support 1", fix="xyz")


def open_limits_on_the_peak_stress():
    """Studies that were saved before there was a design stress have these."""
    goal = {"minimize": "regular_von_mises", "subject_to": ["max_von_mises <= 1.1 * initial.max_von_mises"]}
    view.study.set_goal(**goal)
    user.open_tab(view, "Optimise")
    form = view.optimize.goal
    (limit,) = until(lambda: form.rows, "the limit")
    form.store()
    result["old goal"] = [form.objective.currentText(), limit.response.currentText(), limit.value.text()]
    result["old goal kept"] = view.study.read()["optimize"] == goal


def type_an_averaging_radius():
    user.open_tab(view, "Set-up")
    fill(view.setup.averaging_radius, "0.05")
    result["radius"] = view.study.read()["simulation"]["averaging_radius"]


def lose_the_loaded_face():
    document.Body.removeObject(document.Eye)
    document.removeObject("Eye")
    document.recompute()
    says("A face of Load 1 is gone")
    user.open_tab(view, "Set-up")
    result["flag"] = view.setup.list.topLevelItem(1).text(1)


panel = user.start()
if "pictures" not in settings:
    App.newDocument("other")  # which the panel must never turn to by itself
document = freecad_bracket.build(study=False)
view = start_a_study()
for step in (set_up, solve, mark_a_hot_spot, edit_the_pocket, probe, edit_the_sketch):
    step()
close_the_sketch_and_look_before_the_stress()
optimise()
undo()
document, view = reopen_in_inches()
open_supports_that_a_script_wrote()
open_limits_on_the_peak_stress()
type_an_averaging_radius()
lose_the_loaded_face()
