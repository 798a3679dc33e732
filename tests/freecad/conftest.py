import os

import pytest
from real_freecad import FreeCAD, Missing


@pytest.fixture(scope="session")
def freecad(tmp_path_factory):
    """FreeCAD with the workbench installed in a user folder of its own."""

    class Checked(FreeCAD):
        def program(self, *names):
            try:
                return super().program(*names)
            except Missing as error:
                (pytest.fail if os.environ.get("XVOXEL_NEEDS_FREECAD") else pytest.skip)(str(error))

    return Checked(tmp_path_factory.mktemp("freecad"))
