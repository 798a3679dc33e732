"""An optimisation problem as the user states it, checked before any solve."""

from collections.abc import Iterable
from typing import Any

from ..analyses.static.responses import RESPONSES
from ..errors import XVoxelError
from ..model.model import Model, state_of
from ..model.units import whole
from .expressions.kinds import kind_of
from .expressions.leaf_reader import Integrals, LeafReader
from .expressions.parsing import parse_constraints, parse_expression
from .expressions.tree import Constraint, InitialLeaf, Leaf, ParameterLeaf, ResponseLeaf
from .variables import Variables


class Problem:
    def __init__(
        self,
        model: Model,
        minimize: str | None = None,
        maximize: str | None = None,
        subject_to: str | Iterable[str] | None = None,
        variables: str | Iterable[str] | None = None,
        max_iterations: int = 100,
        integrals: Integrals | None = None,
    ) -> None:
        if (minimize is None) == (maximize is None):
            raise XVoxelError('Give one objective: either minimize or maximize, as in minimize = "mass".')
        self.max_iterations = whole(max_iterations, "max_iterations", 1)
        self.reader = LeafReader(model, integrals)
        self.sign = 1 if maximize is None else -1
        self.objective = parse_expression(minimize if maximize is None else maximize, self.reader.vocabulary)
        if self.objective.is_constant:
            raise XVoxelError(f'No design can change "{self.objective.text}". Name a response or a parameter in it.')
        texts = [text for text in as_list(subject_to) if text is not None]
        found = [each for text in texts for each in parse_constraints(text, self.reader.vocabulary)]
        self.constraints = list({each.text: each for each in found}.values())
        self.variables = Variables(model, variables)
        if integers := [name for name in self.variables.names if name in state_of(model).design().integers]:
            raise XVoxelError(
                f"Parameter {integers[0]!r} takes only whole numbers, so it has no gradient. Try its values with "
                "sweep, and name the other parameters as the variables."
            )
        sides = [self.objective, *(side for each in self.constraints for side in (each.value, each.limit))]
        leaves = list(dict.fromkeys(leaf for side in sides for leaf in side.leaves))
        self.responses = [leaf for leaf in leaves if isinstance(leaf, ResponseLeaf)]
        self.parameters = [leaf for leaf in leaves if isinstance(leaf, ParameterLeaf)]
        self.initials = [leaf for leaf in leaves if isinstance(leaf, InitialLeaf)]
        of_parameter = state_of(model).tree.kind_of
        # The kind of quantity of the objective and of each constraint, by its text.
        self.kinds = {self.objective.text: kind_of(self.objective.tree, of_parameter)} | {
            each.text: kind_of(each.value.tree, of_parameter) or kind_of(each.limit.tree, of_parameter)
            for each in self.constraints
        }

    @property
    def title(self) -> str:
        return f"{'Minimize' if self.sign > 0 else 'Maximize'} {self.objective.text}"

    def statement(self) -> dict[str, Any]:
        """What must be the same for one run to go on from another."""
        variables = self.variables
        bounds = zip(variables.leaves, variables.low.tolist(), variables.high.tolist(), strict=True)
        return {
            "objective": self.title,
            "constraints": [each.text for each in self.constraints],
            "variables": [[str(leaf), low, high] for leaf, low, high in bounds],
        }


def as_list(given: Any) -> list[Any]:
    """An argument that may be one item or several. A text is one item."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def is_stress(leaf: Leaf) -> bool:
    return isinstance(leaf, ResponseLeaf) and leaf.name in RESPONSES and RESPONSES[leaf.name].is_stress


def is_explicit(constraint: Constraint) -> bool:
    """Whether it is a formula in the parameters, and so can be checked without a solve."""
    return not any(isinstance(leaf, ResponseLeaf) for leaf in (*constraint.value.leaves, *constraint.limit.leaves))
