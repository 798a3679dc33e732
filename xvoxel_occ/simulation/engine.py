"""What is kept between edits: triangles, the grid, the matrix and its factor."""

from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..errors import XVoxelError
from ..fcm import system
from ..fcm.basis import trunk
from ..fcm.elasticity import lame_of
from ..fcm.nitsche import Held
from ..fcm.refinement import Refinement
from ..linear.matrix import BlockMatrix
from ..linear.solver import MemoryLimit, Solver
from ..model.design import Design
from ..voxels import keys
from ..voxels.grid import Grid
from ..voxels.tree import Tree
from . import holding, loading
from .close_faces import SAGITTAS_PER_WALL
from .frame import Frame
from .options import Options
from .reactions import BALANCED, imbalance_of
from .regions import Site
from .solution import Case, Solution, load_vector, prescribed_vector
from .survey import NO_MATERIAL
from .tooling import Tessellator, Tooling, materials_of

_SPECK = 1e-7  # a body with a lesser share of the volume is left by facets that cross, and is ignored
_TIGHTEST = 1e-10  # tolerance of the linear solve; round-off allows no less
_LOCAL = 0.35  # of the functions: after a greater change, later edits would all pay for it in their local factor


class Engine:
    def __init__(self, frame: Frame, thickness: float, options: Options) -> None:
        self.frame, self.options, self.basis = frame, options, trunk(options.highest_order)
        self.tessellator, self.deflection = (
            Tessellator(frame, options.angle, options.facet_length),
            self._deflection_for(thickness),
        )
        self._materials, self.grid = 1, self._empty_grid(1)
        self._solver = Solver(options.memory_limit)
        self._matrix: BlockMatrix | None = None
        self._made: system.Discretisation | None = None  # of the matrix
        self._unknowns: dict[str, Floats] = {}  # of the last solve, numbered as the matrix

    def unrefined(self) -> Refinement:
        return Refinement.none(self.basis, self.basis.everything)

    def snapshot(self) -> "Engine":
        """An engine with this one's geometry as it is now, and no matrix. Neither changes the other."""
        twin = copy(self)
        twin.tessellator, twin.grid, twin._solver = (
            copy(self.tessellator),
            self.grid.branch(),
            Solver(self.options.memory_limit),
        )
        twin._matrix, twin._made, twin._unknowns = None, None, {}
        return twin

    def _empty_grid(self, materials: int) -> Grid:
        return Grid(self.basis.exponents, materials, self.options.integration == "octree")

    def _deflection_for(self, thickness: float) -> float:
        """In steps of two, so that ordinary edits keep the other features' triangles."""
        return float(2.0 ** np.floor(np.log2(min(thickness / SAGITTAS_PER_WALL, self.frame.size / 10))))

    def voxelise(self, design: Design, smooth: Iterable[int] = ()) -> Tooling:
        """Bring the grid up to date with the design's features. The `smooth` faces get finer facets from now on."""
        self.tessellator.smooth = self.tessellator.smooth.union(smooth)
        if (materials := len(materials_of(design.tools))) != self._materials:
            self._materials, self.grid, self._made = materials, self._empty_grid(materials), None
        for _ in range(2):  # once more if the walls turn out to need other facets
            tooling = self.tessellator.tooling(design.tools, self.deflection)
            self.grid.update(tooling.features)
            cells = self.grid.tree.cells[: self.grid.tree.root_count]
            if cells["volume"].sum() <= 1e-9:
                raise XVoxelError(NO_MATERIAL)
            deflection = self._deflection_for(2 * self.frame.size * cells["volume"].sum() / cells["area"].sum())
            if deflection == self.deflection:
                break
            self.deflection = deflection
        return tooling

    def solve(self, design: Design, tooling: Tooling, refinement: Refinement) -> Solution:
        self.grid.divide(refinement.parents)
        site = Site(self.frame, tooling, solid_part(self.grid.tree, refinement.parents), self.options.degree)
        tree, held = site.tree, holding.held_of(site, design)
        loadings = {case: loading.loading_of(site, design, case) for case in design.cases}
        holding.check_held(site, held)
        for case, loads_of_case in loadings.items():
            holding.check_strained(held, case, loads_of_case)
        lame = np.array([lame_of(material.youngs_modulus, material.poisson_ratio) for material in tooling.materials])
        made, change = self._discretise(tree, refinement.masks_of(tree.keys), lame, held)
        self._install(made, change)
        loads = np.array([load_vector(site, made, case) for case in loadings.values()])
        guess = np.array([self._unknowns.get(case, np.zeros_like(loads[0]))[: made.nodes] for case in loadings])
        forces = loads + prescribed_vector(made)

        def solved_to(tolerance: float, start: Floats) -> tuple[Solution, Floats]:
            solved = made.solve(self._solver, forces, start, tolerance)
            self._unknowns = dict(zip(loadings, solved, strict=True))
            cases = {
                name: Case(made, loadings[name], unknowns, float(np.einsum("na,na->", load, unknowns)))
                for load, (name, unknowns) in zip(loads, self._unknowns.items(), strict=True)
            }
            solution = Solution(design, site, refinement, made, cases)
            return replace(solution, imbalance=imbalance_of(solution)), solved[:, : made.nodes]

        # An error of little energy can be a large force at a stiff support, most of all on a slender part.
        tolerance = self.options.tolerance
        solution, guess = solved_to(tolerance, guess)
        with suppress(XVoxelError):  # round-off has the last word, and the solution in hand stays
            while solution.imbalance > BALANCED / 2 and tolerance > _TIGHTEST:
                tolerance = max(tolerance * BALANCED / 20 / solution.imbalance, _TIGHTEST)
                solution, guess = solved_to(tolerance, guess)
        return solution

    def _discretise(
        self, tree: Tree, masks: Ints, lame: Floats, held: Held
    ) -> tuple[system.Discretisation, system.Change | None]:
        return system.discretise(tree, self.basis, masks, lame, held, self._made)

    def _install(self, made: system.Discretisation, change: system.Change | None) -> None:
        """Make this the solver's matrix. If that is interrupted, the next solve starts afresh."""
        if change is not None and self._made is not None and change.is_none(self._made):
            self._made = made
            return
        old, unknowns = self._matrix, self._unknowns
        self._made, self._matrix, self._unknowns = None, None, {}
        is_spent = not self._solver.multilevel  # that preconditioner goes on sweeping through the old matrix
        matrix = made.matrix(None if change is None or old is None else system.Predecessor(old, change, is_spent))
        if change is None or change.changed.mean() > _LOCAL:
            self._solver.update(matrix, layout=made.layout)
        else:
            self._solver.update(matrix, change.previous, change.changed, made.layout)
            self._unknowns = {
                case: np.vstack([values, np.zeros(3)])[change.previous] for case, values in unknowns.items()
            }
        self._made, self._matrix = made, matrix

    def consolidate(self) -> None:
        """After rounds of refinement: see that the edits to come do not pay for them."""
        with suppress(MemoryLimit):  # the solution is in hand
            self._solver.consolidate()

    def solve_adjoint(self, made: system.Discretisation, loads: Floats) -> Floats:
        """Solve for other loads (cases, N, 3), on the present discretisation or an earlier one."""
        if self._made is not None and self._made.space is made.space:
            return made.solve(self._solver, loads, None, self.options.tolerance)
        solver = Solver(self.options.memory_limit)
        solver.update(made.matrix(), layout=made.layout)
        return made.solve(solver, loads, None, self.options.tolerance)


def solid_part(tree: Tree, divided: np.ndarray) -> Tree:
    """The voxels' cells and the children of the `divided` keys, without specks."""
    keep = (tree.parents < 0) | keys.among(tree.keys, divided)[tree.parents]
    part = tree if keep.all() else tree.take(keep)
    volumes = np.bincount(part.bodies, part.cells["volume"][: part.root_count])
    specks = volumes[part.bodies] < _SPECK * volumes.sum()
    return part.take(~specks[part.roots]) if specks.any() else part
