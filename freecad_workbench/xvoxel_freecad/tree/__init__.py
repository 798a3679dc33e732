"""FreeCAD's feature tree as the ordered tool solids that the engine replays."""
