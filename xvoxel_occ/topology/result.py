"""What a topology optimisation found, and its files."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from ..analyses.static.result import Result, evaluation_of, summary_of
from ..errors import XVoxelError
from ..files import update_table
from ..model.model import Model
from ..paths import path_of
from ..report.saving import save, write, write_json
from ..report.style import number
from ..report.surface import Surface
from ..report.text import csv_text
from ..voxels.facets.mesh import Mesh
from .faceted_model import manifold_of, mesh_of, write_stl
from .passive_region import PassiveRegion
from .settings import Settings

_OWN = ("topology.stl", "topology.png", "topology.json")
_SOLVED = ("result.png", "result.html", "result.vtu")
HISTORY = "history.csv"
FILES = (*_OWN, HISTORY, *_SOLVED)


@dataclass(frozen=True, eq=False, repr=False)
class Topology:
    """An optimised shape. Size a part by `result`, which solves the surface itself."""

    model: Model  # a copy of the model, cut down to the shape
    result: Result | None  # None if the shape cannot be solved; `warnings` then says why
    compliance: float  # of the densities, N mm
    volume_fraction: float  # of the surface
    gray_fraction: float  # the share of the design cells with a density between 0.1 and 0.9
    solids: int
    converged: bool
    history: tuple[dict[str, float], ...]
    warnings: tuple[str, ...]
    _settings: Settings
    _mesh: Mesh
    _reserve: PassiveRegion

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def cells(self) -> int:
        return len(self._reserve.lattice.places)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the surface as .stl, its picture as .png, or the figures as .json."""
        match path_of(path).suffix.lower():
            case ".stl":
                write_stl(manifold_of(self._mesh), path)
            case ".png":
                write(path, self._png())
            case ".json":
                write_json(path, self._summary())
            case _:
                raise XVoxelError(f"Cannot save a topology as {path}. End the name with .stl, .png or .json.")

    def __repr__(self) -> str:
        solved = "not solved" if self.result is None else f"compliance {self.result.compliance:.6g} N mm"
        return f"<Topology: volume_fraction {self.volume_fraction:.3g}, {solved}>"

    def _write(self, folder: Path) -> tuple[str, ...]:
        """Returns a warning if another program has the history open."""
        for name in _OWN:
            self.save(folder / name)
        if self.result is not None:
            surface = evaluation_of(self.result).surface()
            summary = summary_of(self.result)
            for name in _SOLVED:
                save(folder / name, lambda: surface, summary)
        return update_table(folder / HISTORY, csv_text(self.history))

    def _summary(self) -> dict[str, Any]:
        """The JSON of `xvoxel topology`."""
        names = (
            "compliance",
            "volume_fraction",
            "gray_fraction",
            "solids",
            "cells",
            "converged",
            "iterations",
            "warnings",
        )
        result = None if self.result is None else summary_of(self.result)
        figures = {name: getattr(self, name) for name in names}
        return {"format": 1} | figures | {"settings": asdict(self._settings), "result": result}

    def _figures(self) -> list[tuple[str, str, str]]:
        """Each label, value and unit."""
        figures = [("Volume fraction", number(100 * self.volume_fraction, 3), "%")]
        if self.result is not None:
            figures += [("Mass", number(self.result.mass), "kg")] * (self.result.mass is not None)
            figures += [("Compliance of the surface", number(self.result.compliance), "N·mm")]
        figures += [("Compliance of the densities", number(self.compliance), "N·mm")]
        return [*figures, ("Grey cells", number(100 * self.gray_fraction, 2), "%"), ("Solids", str(self.solids), "")]

    def _png(self) -> bytes:
        from ..report.pictures.result import shape_png

        frame = self._reserve.lattice.frame
        mesh = mesh_of(manifold_of(self._mesh).refine_to_length(frame.size))
        points = mesh.points[mesh.triangles].reshape(-1, 3)
        heights = ndimage.map_coordinates(self._reserve.heights, frame.to_grid(points).T, order=1)
        triangles = np.arange(len(points)).reshape(-1, 3)
        none = np.empty(0)
        surface = Surface(points, triangles, mesh.normals.reshape(-1, 3), mesh.faces, none, none, none)
        if (result := self.result) is not None:
            surface = surface._replace(markings=lambda: evaluation_of(result).markings)
        note = f"Blue stays solid. {self.cells:,} design cells of {frame.size:g} mm"
        return shape_png(surface, 1.0 + 3 * heights, self._figures(), note, len(self.warnings))
