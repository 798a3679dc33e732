"""Morphing a CAD part."""

import os
import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats
from ..cad.composition import composed
from ..cad.files.fragments import FragmentWarning
from ..cad.files.writing import write_solid
from ..cad.interop import CadShape, shape_of, to_cadquery
from ..cad.solid import Solid
from ..errors import XVoxelError
from ..model.model import Model, state_of
from ..model.reading import read_model
from ..model.units import quantity, whole
from ..paths import path_of
from ..report.style import place
from ..threads import one_blas_thread
from .bezier import Box, box_axes
from .checks import check_unfolded, coverage_warnings, surface_points
from .deformation import Deformation, deformation_of
from .fitting import fitted, resampling_shifts

if TYPE_CHECKING:
    from ..analyses.static.result import Result

_FORMAT = 1  # of the JSON

# The default tolerance is the lesser of these shares: of the part's diagonal, and of the largest displacement.
_TOLERANCE_OF_SIZE = 2e-4
_TOLERANCE_OF_DISPLACEMENT = 0.02

_SPLINE_SHARE = 0.05  # of the tolerance: what the splines may use, which leaves nearly all of it to the map
_SPLINE_SHARE_OF_SIZE = 1e-6  # the splines stray no farther than this, since that opens gaps between the faces
_FINEST = 1e-6  # mm: ten times the CAD kernel's own tolerance
_ERROR_PER_SHIFT = 3  # errors between the points, over the shifts from leaving some out, as measured on solved parts
_NOISE = 0.3  # of the mean displacement: residuals this large show that there is no smooth deformation


@dataclass(frozen=True, eq=False, repr=False)
class Morphed:
    """A morphed part. Its errors are the distances, in mm, between where it puts the points and where they went."""

    mean_error: float
    max_error: float
    tolerance: float
    max_displacement: float
    map_degrees: tuple[int, ...]  # of the Bézier map
    degree: int  # the highest of any surface or curve
    warnings: tuple[str, ...]
    _solid: Solid

    def shape(self) -> CadShape:
        """The part as a CadQuery shape."""
        return to_cadquery(self._solid)

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write STEP, IGES, BREP or STL, by the file's extension."""
        for note in write_solid(self._solid, path_of(path)):
            warnings.warn(note, FragmentWarning, stacklevel=2)

    def __repr__(self) -> str:
        return f"<Morphed: max_displacement {self.max_displacement:.4g} mm, max_error {self.max_error:.2g} mm>"


def summary_of(morphed: Morphed) -> dict[str, Any]:
    """The JSON of `xvoxel morph`."""
    return {"format": _FORMAT} | {name: value for name, value in vars(morphed).items() if not name.startswith("_")}


def morph(
    part: Any,
    result: "Result | str | os.PathLike[str] | None" = None,
    *,
    before: Any = None,
    after: Any = None,
    scale: float = 1.0,
    unit: str = "mm",
    tolerance: float | str | None = None,
    degree: int = 4,
) -> Morphed:
    """Deform a part's own surfaces, and keep its faces and edges. `part` is a Model, a CAD file or a CadQuery shape.

    The deformation is that of a `result`, ours or a file of displacements; or it takes the points `before` to those
    `after`, which are arrays (N, 3) or mesh files in this `unit`. It is multiplied by `scale`: -1 gives the part that
    the load bends into the original. No surface exceeds `degree`. A `tolerance` that is given is met at every point,
    or the call is refused; missing the default one gives a warning.
    """
    wanted = check_settings(scale, tolerance, degree)
    deformation = deformation_of(part, result, before, after, unit).scaled(quantity(scale, "number", "scale"))
    part = read_model(part) if isinstance(part, str | os.PathLike) else part
    solid = _solid_of(part)
    with one_blas_thread():
        morphed = _morphed(solid, deformation, wanted, degree)
    return replace(morphed, warnings=(*state_of(part).notes, *morphed.warnings)) if isinstance(part, Model) else morphed


def check_settings(scale: object, tolerance: object, degree: object) -> float | None:
    """Returns the tolerance in mm."""
    if quantity(scale, "number", "scale") == 0:
        raise XVoxelError("scale is 0, which moves nothing. Give 1 for the deformed part, or -1 for the opposite.")
    whole(degree, "degree", 3, 9)
    wanted = None if tolerance is None else quantity(tolerance, "length", "tolerance")
    if wanted is not None and wanted < 10 * _FINEST:
        raise XVoxelError(f"tolerance is {tolerance!r}. Give at least {10 * _FINEST:g} mm.")
    return wanted


def _solid_of(part: Any) -> Solid:
    if isinstance(part, Model):
        if state_of(part).has_mesh():
            raise XVoxelError("The part is a mesh, so it has no CAD surfaces to morph. Start from a STEP file.")
        return state_of(part).solid()
    try:
        return Solid.of(shape_of(part))
    except XVoxelError as error:
        raise XVoxelError(f"Cannot morph the part, which must be a Model, a CAD file or a shape: {error}.") from error


def _morphed(solid: Solid, deformation: Deformation, wanted: float | None, degree: int) -> Morphed:
    before, after = deformation
    on_surface = surface_points(solid)
    notes = coverage_warnings(on_surface, before)
    displacements = np.linalg.norm(after - before, axis=1)
    size = float(np.linalg.norm(np.ptp(on_surface, axis=0)))
    if displacements.max() < _FINEST:
        raise XVoxelError(f"No point moves by as much as {_FINEST:g} mm. Check the input, or give a larger scale.")
    default = min(_TOLERANCE_OF_SIZE * size, _TOLERANCE_OF_DISPLACEMENT * float(displacements.max()))
    tolerance = wanted or max(default, 10 * _FINEST)
    spline_tolerance = max(min(_SPLINE_SHARE * tolerance, _SPLINE_SHARE_OF_SIZE * size), _FINEST)
    # The map has to stay calm where surfaces run on beyond their faces.
    box = Box.around(np.concatenate([before, on_surface, solid.surfaces.samples.reshape(-1, 3)]), box_axes(on_surface))
    mapping = fitted(before, after, box, tolerance - 2 * spline_tolerance)
    residuals = np.linalg.norm(mapping(before) - after, axis=1)
    if residuals.max() > tolerance - spline_tolerance:
        notes.append(_shortfall(deformation, residuals + spline_tolerance, tolerance, is_binding=wanted is not None))
    uncertainty = _ERROR_PER_SHIFT * resampling_shifts(mapping, before, after, on_surface)
    if uncertainty.max() > 2 * max(tolerance, residuals.max()):
        notes.append(
            "The points are too few to fix the shape between them: it may be off by about "
            f"{uncertainty.max():.2g} mm at {place(on_surface[uncertainty.argmax()])}. Give a finer mesh."
        )
    jacobians = mapping.jacobians(on_surface)
    check_unfolded(mapping, solid, on_surface, jacobians)
    stretch = float(np.linalg.norm(jacobians, 2, axis=(1, 2)).max())
    image = composed(solid, mapping, stretch, degree, spline_tolerance)
    return Morphed(
        mean_error=float(residuals.mean()) + image.error,
        max_error=float(residuals.max()) + image.error,
        tolerance=tolerance,
        max_displacement=float(displacements.max()),
        map_degrees=mapping.degrees,
        degree=image.degree,
        warnings=tuple(notes),
        _solid=image.solid,
    )


def _shortfall(deformation: Deformation, residuals: Floats, tolerance: float, is_binding: bool) -> str:
    """The warning that the tolerance is not met. It is raised as an error if the user gave the tolerance."""
    if residuals.mean() > _NOISE * np.linalg.norm(deformation.after - deformation.before, axis=1).mean():
        raise XVoxelError(
            "No smooth deformation takes the points to their new places: the best misses by "
            f"{residuals.mean():.3g} mm on average. Check that both sets hold the same nodes in the same order, "
            "with enough digits."
        )
    text = (
        f"The tolerance of {tolerance:.3g} mm is not met: the best smooth map misses by {residuals.max():.3g} mm at "
        f"{place(deformation.before[residuals.argmax()])}, and by {residuals.mean():.3g} mm on average."
    )
    if is_binding:
        raise XVoxelError(f"{text} Allow a larger tolerance; or, if the mesh is coarse, give a finer one.")
    return text
