"""FreeCAD runs this at start-up, with no __file__, and hides its top-level names from its methods."""

import FreeCADGui


class XVoxelWorkbench(FreeCADGui.Workbench):
    MenuText = "XVoxel"
    ToolTip = "Edit a feature and watch the stress follow"

    def __init__(self) -> None:
        from xvoxel_freecad.gui import icon_path

        self.__class__.Icon = icon_path("workbench")

    def Initialize(self) -> None:
        from xvoxel_freecad.gui.commands import register

        names = register()
        self.appendToolbar("XVoxel", names)
        self.appendMenu("&XVoxel", names)

    def Activated(self) -> None:
        from xvoxel_freecad.gui.panel import show_panel

        show_panel()

    def GetClassName(self) -> str:
        return "Gui::PythonWorkbench"


FreeCADGui.addWorkbench(XVoxelWorkbench())
