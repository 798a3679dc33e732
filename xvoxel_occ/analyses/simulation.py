"""Solving a model, again and again."""

from ..model.model import Model
from .static.analysis import StaticAnalysis
from .static.result import Result
from .workspace import Workspace


class Simulation:
    """Linear elastic analysis of a model. After an edit of the model, `solve` redoes only what the edit touched.

    By default the grid is chosen and refined until the estimated relative error of the compliance is under `accuracy`,
    and that of the design stress too once it is read. With `cell_size` (mm) it is uniform. `order` (1 to 4) is the
    highest degree of the shape functions. `method="cbn"` and `integration="octree"` are the XVoxel paper's variants.
    `memory_limit` is in GB. The stress at singular edges is averaged over `averaging_radius` (mm), which by default is
    a tenth of the mean wall thickness. With `inertia_relief`, the part's inertia carries what no support does.
    """

    def __init__(
        self,
        model: Model,
        accuracy: float = 0.02,
        cell_size: float | str | None = None,
        order: int | None = None,
        method: str = "fcm",
        integration: str = "exact",
        *,
        memory_limit: float | str | None = None,
        averaging_radius: float | str | None = None,
        inertia_relief: bool = False,
    ) -> None:
        arguments = {
            "accuracy": accuracy,
            "cell_size": cell_size,
            "order": order,
            "method": method,
            "integration": integration,
            "memory_limit": memory_limit,
            "averaging_radius": averaging_radius,
            "inertia_relief": inertia_relief,
        }
        self._statics = StaticAnalysis(Workspace(model, arguments))

    @property
    def model(self) -> Model:
        return self._statics.workspace.model

    def solve(self) -> Result:
        return self._statics.solve()

    def __repr__(self) -> str:
        arguments = self._statics.workspace.arguments
        given = ", ".join(f"{name}={value!r}" for name, value in arguments.items() if value not in (None, False))
        return f"<Simulation: {given}>"


def statics_of(simulation: Simulation) -> StaticAnalysis:
    """The interface for the packages above this one. Users see only the `Simulation`."""
    return simulation._statics  # noqa: SLF001


def workspace_of(simulation: Simulation) -> Workspace:
    return statics_of(simulation).workspace


def started_afresh(simulation: Simulation) -> Simulation:
    """One with the same model, options and display of progress, and with no memory of earlier designs."""
    workspace = workspace_of(simulation)
    fresh = Simulation(workspace.model, **workspace.arguments)
    workspace_of(fresh).progress = workspace.progress
    return fresh
