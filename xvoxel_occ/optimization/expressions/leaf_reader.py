"""Reading the names of expressions off a result."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ...analyses.simulation import Simulation
from ...analyses.static.result import Result
from ...errors import XVoxelError
from ...model.model import Model, state_of
from ..variables import component
from .parsing import Vocabulary, parse_expression
from .tree import ParameterLeaf, ResponseLeaf

Integrals = Mapping[str, Callable[..., Any]]


def model_of(sim: object, action: str) -> Model:
    if not isinstance(sim, Simulation):
        raise XVoxelError(f"{action} needs a Simulation, not a {type(sim).__name__}. Give xv.Simulation(model).")
    return sim.model


class LeafReader:
    """Knows the names that expressions on a model may use, and finds their values in a result."""

    def __init__(self, model: Model, integrals: Integrals | None) -> None:
        if not isinstance(integrals, Mapping | None) or not all(map(callable, (integrals or {}).values())):
            raise XVoxelError('integrals maps names to functions. Write integrals={"J": lambda x, y, z: x**2 + y**2}.')
        self._integrals = dict(integrals or {})
        design = state_of(model).design()
        kinds = {name: state_of(model).tree.parameter(name).kind for name in design.free}
        self.vocabulary = Vocabulary(design.parameters, set(design.cases), self._integrals, kinds)
        for name in self._integrals:
            if not isinstance(name, str) or not name.isidentifier() or _is_taken(name, Vocabulary(design.parameters)):
                raise XVoxelError(f"{name!r} cannot name an integral. Choose one word that means nothing else here.")

    def source(self, result: Result, leaf: ResponseLeaf) -> tuple[Result, Any]:
        """Which result to ask, and for what."""
        return result if leaf.case is None else result.cases[leaf.case], self._integrals.get(leaf.name, leaf.name)

    def values(self, result: Result, leaves: Iterable[ParameterLeaf | ResponseLeaf]) -> dict[Any, float]:
        return {
            leaf: component(result.parameters, leaf)
            if isinstance(leaf, ParameterLeaf)
            else Result.response(*self.source(result, leaf))
            for leaf in leaves
        }


def _is_taken(name: str, vocabulary: Vocabulary) -> bool:
    """Whether the name already means something in an expression."""
    try:
        parse_expression(name, vocabulary)
    except XVoxelError:
        return name in vocabulary.parameters
    return True
