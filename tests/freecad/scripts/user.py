"""A user at FreeCAD's window: real clicks and keys through the X server, and waiting on what is seen."""

import subprocess
import sys
import time
import traceback

import FreeCAD as App
import FreeCADGui as Gui
from pivy import coin
from xvoxel_freecad.gui.qt import QtCore, QtWidgets
from xvoxel_freecad.gui.viewport.picking import view_volume

APP = QtWidgets.QApplication.instance()
ERRORS = []  # raised in slots, which Qt only prints


def _hook(*error):
    ERRORS.append("".join(traceback.format_exception(*error)))


def turn(milliseconds=50):
    loop = QtCore.QEventLoop()
    QtCore.QTimer.singleShot(milliseconds, loop.quit)
    loop.exec_() if hasattr(loop, "exec_") else loop.exec()
    assert not ERRORS, ERRORS[0]


def until(condition, what, timeout=120):
    end = time.monotonic() + timeout
    while True:
        turn()
        value = condition()
        if value:
            return value
        assert time.monotonic() < end, f"Waited in vain for {what}. The panel says: {texts()}"


def texts():
    panel = Gui.getMainWindow().findChild(QtWidgets.QDockWidget, "XVoxelPanel")
    return [label.text() for label in panel.findChildren(QtWidgets.QLabel) if label.isVisible() and label.text()]


class _Releases(QtCore.QObject):
    """Counts the releases of buttons and keys that have reached the program."""

    count = 0

    def eventFilter(self, _, event):
        self.count += event.type() in (QtCore.QEvent.MouseButtonRelease, QtCore.QEvent.KeyRelease)
        return False


def _send(*words):
    window = Gui.getMainWindow().windowHandle()
    releases = _Releases()
    window.installEventFilter(releases)
    subprocess.run(["xdotool", *map(str, words)], check=True)
    until(lambda: releases.count, f"the input {words}")
    window.removeEventFilter(releases)
    turn()


def start():
    """Fill the screen, and choose the workbench. Returns its panel."""
    sys.excepthook = _hook
    APP.setCursorFlashTime(0)  # each blink redraws the window, in software
    looks = App.ParamGet("User parameter:BaseApp/Preferences/View")
    looks.SetBool("Gradient", False)
    looks.SetUnsigned("BackgroundColor", 0xFFFFFFFF)
    window = Gui.getMainWindow()
    window.showNormal()
    window.setGeometry(APP.primaryScreen().geometry())
    Gui.activateWorkbench("XVoxelWorkbench")
    for name in ("Report view", "Python console"):
        window.findChild(QtWidgets.QDockWidget, name).hide()
    for name in ("Combo View", "Model", "Tasks"):  # FreeCAD 1.0 has split the first in two
        for dock in window.findChildren(QtWidgets.QDockWidget, name):
            dock.show()
            window.resizeDocks([dock], [320], QtCore.Qt.Horizontal)
    subprocess.run(["xdotool", "windowfocus", str(int(window.winId()))], check=True)
    until(window.isActiveWindow, "the window's focus")
    return window.findChild(QtWidgets.QDockWidget, "XVoxelPanel")


def click(widget, at=None):
    until(lambda: widget.isVisible() and widget.isEnabled(), f"{widget} to be usable")
    places = [None]

    def settled():
        places.append(widget.mapToGlobal(at or widget.rect().center()))
        return places[-1] == places[-2]

    until(settled, "the layout")
    under = APP.widgetAt(places[-1])
    assert under is widget or widget.isAncestorOf(under), f"{widget} is out of sight, behind {under}"
    _send("mousemove", places[-1].x(), places[-1].y(), "click", 1)


def tick(box):
    click(box, QtCore.QPoint(8, box.height() // 2))


def choose(choice, key):
    """Step through a drop-down list with the arrow keys."""
    choice.setFocus()
    while choice.key != key:
        press("Down" if choice.findData(key) > choice.currentIndex() else "Up")


def click_cell(table, row, column):
    """Near the left end, where its tick box is."""
    table.scrollToItem(table.item(row, column))
    cell = table.visualItemRect(table.item(row, column))
    click(table.viewport(), QtCore.QPoint(cell.left() + 10, cell.center().y()))


def press(*keys):
    _send("key", *keys)


def write(text, then="Tab"):
    """Replace the text of the field that has the focus."""
    field = APP.focusWidget()
    press("ctrl+a")
    _send("type", "--", text)
    until(lambda: field.text() == text, f"the text {text}")
    press(then)


def fill(field, text, then="Tab"):
    click(field)
    until(field.hasFocus, "the field's focus")
    write(text, then)


def open_tab(view, title):
    bar = view.tabs.tabBar()
    click(bar, bar.tabRect([bar.tabText(index) for index in range(bar.count())].index(title)).center())


def look(direction):
    """Turn the camera to look along a direction, with z up, and fit the part."""
    view = Gui.ActiveDocument.ActiveView
    back = App.Vector(*direction) * -1
    view.setAnimationEnabled(False)
    view.setCameraOrientation(App.Rotation(App.Vector(), App.Vector(0, 0, 1), back, "ZYX").Q)
    view.fitAll()
    turn()


def _drawn(point):
    view = Gui.ActiveDocument.ActiveView
    canvas = Gui.getMainWindow().findChild(QtWidgets.QMdiArea).currentSubWindow().findChild(QtWidgets.QGraphicsView)
    x, y, _ = view_volume(view).projectToScreen(coin.SbVec3f(*point)).getValue()
    return canvas, QtCore.QPoint(round(x * canvas.width()), round((1 - y) * canvas.height()))


def click_part(point):
    click(*_drawn(point))


def colour_at(point):
    """The hue in degrees and the saturation, to 255, on the screen at a point of the part."""
    canvas, at = _drawn(point)
    return screen(canvas).toImage().pixelColor(at).getHsv()[:2]


def darkest_near(point):
    """The least brightness, to 255, within three pixels of a point of the part."""
    canvas, at = _drawn(point)
    image = screen(canvas).toImage()
    return min(image.pixelColor(at.x() + x, at.y() + y).value() for x in range(-3, 4) for y in range(-3, 4))


def solved(view, after=None):
    """Wait until the panel shows a complete result of the part as it is, other than `after`."""

    def shown():
        assert view.session.state not in ("failed", "no engine"), view.session.message
        result = view.display.result
        is_current = result is not None and result is view.session.result and not view.session.stale
        return is_current and result is not after and result

    return until(shown, "a result", timeout=900)


def screen(widget=None):
    """What the X server shows of a widget, or of the whole window."""
    Gui.updateGui()
    turn(200)
    widget = widget or Gui.getMainWindow()
    corner = widget.mapToGlobal(QtCore.QPoint())
    return APP.primaryScreen().grabWindow(0, corner.x(), corner.y(), widget.width(), widget.height())
