"""xvoxel-occ in FreeCAD. The names in `__all__` are for scripts; every submodule is private."""

from __future__ import annotations

from collections.abc import Sequence

from .errors import XVoxelError
from .optimization import Optimization
from .results import SolveResult
from .session import Session
from .study import Study, studies

__all__ = ["Session", "Study", "XVoxelError", "optimize", "sensitivities", "solve", "studies"]


def solve(study: Study) -> SolveResult:
    """One solve. To solve again after edits, keep a `Session`: it redoes only what they touch."""
    with Session(study) as session:
        session.solve()
        result = session.wait()
        if result is None:
            raise XVoxelError(session.message)
        return result


def sensitivities(study: Study, responses: Sequence[str] | None = None) -> dict[str, dict[str, float | None]]:
    """For each response, its derivative with respect to each dimension that the study varies, per mm or degree."""
    with Session(study) as session:
        reply = session.sensitivities(responses)
        session.wait()
    if reply.error:
        raise XVoxelError(reply.error)
    return reply.value


def optimize(study: Study) -> Optimization:
    """Run the study's optimisation. The document changes only on `apply` of what is returned."""
    with Session(study) as session:
        run = session.optimize()
        session.wait()
    if run.error:
        raise XVoxelError(run.error)
    return run
