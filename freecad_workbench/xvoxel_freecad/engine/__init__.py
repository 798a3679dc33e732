"""The processes beside FreeCAD: the engine, and a second FreeCAD that rebuilds trial designs."""
