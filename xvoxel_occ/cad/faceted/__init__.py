"""Parts that are triangles: closing them into solids, finding the faces that they stand for, and their Booleans."""

from .solid import Faceted, Isosurface

__all__ = ["Faceted", "Isosurface"]
