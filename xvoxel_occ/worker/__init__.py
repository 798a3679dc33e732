"""The process behind the FreeCAD workbench: `python -m xvoxel_occ.worker`, spoken to over pipes."""
