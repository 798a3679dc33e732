"""mlhp, a finite cell library in C++, on a uniform grid."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import mlhp
import mlhp.mkl
import numpy as np

from .job import PeerJob, serve

_DEPTH = 2  # of the octree that moment fitting starts from
_PENALTY = 1e4


def solver(folder: Path, job: PeerJob, order: int, cell_size: float) -> Callable[[], dict[str, Any]]:
    with np.load(folder / "surface.npz") as stored:
        whole, fixed, loaded = (
            mlhp.triangulation(corners.reshape(-1, 3).tolist(), np.arange(3 * len(corners)).reshape(-1, 3).tolist())
            for corners in (stored["whole"], stored["fixed"], stored["loaded"])
        )

    def solve() -> dict[str, Any]:
        domain = mlhp.rayIntersectionDomain(whole)
        low, high = map(np.array, whole.boundingBox())
        counts = np.ceil((high - low) / cell_size + 0.02).astype(int)
        lengths = counts * cell_size
        grid = mlhp.makeGrid(counts.tolist(), lengths.tolist(), ((low + high - lengths) / 2).tolist())
        grid = mlhp.makeRefinedGrid(mlhp.makeFilteredGrid(grid, domain=domain, nseedpoints=order + 2))
        basis = mlhp.makeHpTrunkSpace(grid, degree=order, nfields=3)
        matrix = mlhp.allocateSparseMatrix(basis)
        vector = mlhp.allocateRhsVector(matrix)
        zero = mlhp.vectorField(3, [0.0] * 3)

        def on(surface: Any) -> Any:
            return mlhp.simplexQuadrature(*mlhp.intersectWithMesh(surface, grid))

        springs = mlhp.vectorField(3, [_PENALTY * job.youngs_modulus / cell_size] * 3)
        mlhp.integrateOnSurface(basis, mlhp.l2BoundaryIntegrand(springs, zero), [matrix, vector], on(fixed))
        mlhp.integrateOnSurface(basis, mlhp.neumannIntegrand(mlhp.vectorField(3, job.traction)), [vector], on(loaded))
        constants = (mlhp.scalarField(3, value) for value in (job.youngs_modulus, job.poisson_ratio))
        law = mlhp.staticDomainIntegrand(mlhp.smallStrainKinematics(3), mlhp.isotropicElasticMaterial(*constants), zero)
        quadrature = mlhp.momentFittingQuadrature(domain, depth=_DEPTH, epsilon=1e-8)
        mlhp.integrateOnDomain(basis, law, [matrix, vector], quadrature=quadrature)
        solution = mlhp.mkl.pardisoSolve(matrix, vector, symmetric=True)
        return {"compliance": float(np.dot(solution.array, vector.array)), "unknowns": basis.ndof()}

    return solve


if __name__ == "__main__":
    serve(solver)
