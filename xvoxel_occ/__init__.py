"""Edit a CAD dimension and see the stress at once, with no meshing; or optimise the dimensions.

The names in `__all__` are the public interface; every submodule is private. They load on first use,
so that the command line starts without the CAD kernel.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import XVoxelError

if TYPE_CHECKING:
    from .analyses.simulation import Simulation
    from .analyses.static.result import Result
    from .detail.levels import levels_of_detail
    from .detail.simplify import simplify
    from .model.material import Material
    from .model.model import Model
    from .model.reading import read_model
    from .morphing.morph import morph
    from .optimization.optimize import optimize
    from .optimization.sweeps.sweep import sweep
    from .revisions.compare import compare
    from .study.study import read_study
    from .topology.optimize import optimize_topology

__all__ = [
    "Material",
    "Model",
    "Result",
    "Simulation",
    "XVoxelError",
    "compare",
    "levels_of_detail",
    "morph",
    "optimize",
    "optimize_topology",
    "read_model",
    "read_study",
    "simplify",
    "sweep",
]

_MODULES = {
    "Material": "model.material",
    "Model": "model.model",
    "Result": "analyses.static.result",
    "Simulation": "analyses.simulation",
    "compare": "revisions.compare",
    "levels_of_detail": "detail.levels",
    "morph": "morphing.morph",
    "optimize": "optimization.optimize",
    "optimize_topology": "topology.optimize",
    "read_model": "model.reading",
    "read_study": "study.study",
    "simplify": "detail.simplify",
    "sweep": "optimization.sweeps.sweep",
}


if not TYPE_CHECKING:  # a type checker would take it to allow any name

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
