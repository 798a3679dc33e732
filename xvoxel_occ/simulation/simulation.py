"""Solving a model, again and again."""

import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..errors import XVoxelError
from ..fcm.system import twins_of
from ..model.design import Design
from ..model.model import Model
from ..threads import one_blas_thread
from ..voxels import keys
from ..voxels.tree import Tree
from . import adaptivity, cbn, holding, limits
from .engine import Engine
from .frame import Frame
from .gradients import Differentiator
from .moving_faces import Retracer
from .options import options_of
from .probing import Prober
from .reactions import check_balance
from .responses import Responses
from .result import Result
from .survey import box_of, survey


class _State(NamedTuple):
    engine: Engine
    adapter: adaptivity.Adapter
    box: Floats  # of the design that the grid was last checked for
    tree: Tree | None  # of the last solve


class Simulation:
    """Linear elastic analysis of a model. After an edit of the model, `solve` redoes only what the edit touched.

    By default the grid is chosen and refined until the estimated relative error of the compliance is under `accuracy`.
    With `cell_size` (mm) it is uniform. `order` (1 to 4) is the highest degree of the shape functions. `method="cbn"`
    and `integration="octree"` are the XVoxel paper's variants. `memory_limit` is in GB.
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
    ) -> None:
        self._use(model)
        self._options: dict[str, Any] = {
            "accuracy": accuracy,
            "cell_size": cell_size,
            "order": order,
            "method": method,
            "integration": integration,
            "memory_limit": memory_limit,
        }
        self._settings = options_of(**self._options)
        self._progress: Callable[[str], None] | None = None
        self._state: _State | None = None

    @property
    def model(self) -> Model:
        return self._model

    def solve(self) -> Result:
        return self._solve(adapt=True)

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={value!r}" for name, value in self._options.items() if value is not None)
        return f"<Simulation: {given}>"

    def _use(self, model: Model) -> None:
        """Go on with another model, as if it were an edit of this one."""
        if not isinstance(model, Model):
            raise XVoxelError(f"A Simulation needs an xv.Model, not a {type(model).__name__}.")
        self._model = model

    def _fresh(self) -> "Simulation":
        return Simulation(self._model, **self._options)

    def _solve(self, adapt: bool) -> Result:
        """Without `adapt` the refinement stays as it is, which keeps the responses smooth in the parameters."""
        start, design, options = time.perf_counter(), self._model._design(), self._settings
        holding.require_supports(design)
        tell = self._progress or (lambda message: None)
        with one_blas_thread():
            tell("voxelising")
            state = self._state_for(design)
            engine, tooling = state.engine, state.engine.voxelise(design)
            tell("solving")
            if options.adaptive and (adapt or state.tree is None):
                outcome = state.adapter.solve(design, tooling, tell)
            else:
                outcome = adaptivity.outcome_of(engine.solve(design, tooling, state.adapter.refinement))
            solution, frozen = outcome.solution, engine.snapshot()
            responses = Responses(solution, outcome.peaks, partial(engine.solve_adjoint, solution.made))
            check_balance(solution)

        factor = cbn.error_factor(self._settings)

        @cache
        def error() -> float:
            if outcome.error is not None:
                return outcome.error
            with one_blas_thread():
                return factor * adaptivity.error_of(outcome, frozen.grid.branch())

        differentiator, prober = Differentiator(outcome.skin, Retracer(solution, frozen)), Prober(outcome, frozen)
        active, self._state = _active_voxels(solution.site.tree, state.tree), state._replace(tree=solution.site.tree)
        return Result(active, time.perf_counter() - start, outcome, responses, differentiator, prober, error, options)

    def _state_for(self, design: Design) -> _State:
        """The grid stays for as long as it suits the part."""
        options, state, box = self._settings, self._state, box_of(design.tools)
        if state is not None and _alike(box, state.box):
            return state
        found, is_cbn = survey(design.tools, options.angle), options.method == "cbn"
        size = options.cell_size or (cbn.voxel_size(found) if is_cbn else found.default_size())
        limits.check_size(found, box, size, options)
        if state is not None and options.cell_size and abs(state.engine.frame.to_grid(box)).max() < keys.REACH / 8:
            return state._replace(box=box)
        engine = (cbn.CbnEngine if is_cbn else Engine)(Frame(found.bounds[0], size), found.thickness, options)
        return _State(engine, adaptivity.Adapter(engine), box, None)


def _alike(box: Floats, other: Floats) -> bool:
    """Whether two boxes are of about one size, and in about one place."""
    sides, others = np.ptp(box, axis=0), np.ptp(other, axis=0)
    return bool(abs(np.log(sides / others)).max() < np.log(2.5) and abs(box - other).max() < 4 * others.max())


def _active_voxels(tree: Tree, old: Tree | None) -> Ints:
    """The keys of the voxels whose content differs from that of the last solve, emptied ones too."""
    new = tree.take(tree.parents < 0)
    if old is None:
        return keys.distinct(new.keys)
    old = old.take(old.parents < 0)
    return keys.distinct(np.concatenate([new.keys[twins_of(new, old) < 0], old.keys[twins_of(old, new) < 0]]))
