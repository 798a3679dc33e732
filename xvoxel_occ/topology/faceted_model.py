"""A model with the shape that was found as its last feature."""

from copy import copy
from itertools import count

from ..cad.faceted import Isosurface
from ..model.model import Model, state_of
from ..voxels.facets.mesh import Mesh


def intersected(model: Model, mesh: Mesh) -> Model:
    """A copy of the model, with a last feature that keeps only what is inside the mesh.

    It is edited and solved like any model. Selections see the design space, and take what is left of it.
    """
    taken = state_of(model).names()
    names = ("topology" if number == 1 else f"topology{number}" for number in count(1))
    solid = Isosurface(mesh)
    faceted = copy(model)
    faceted.intersect(lambda: solid, name=next(name for name in names if name not in taken))
    return faceted
