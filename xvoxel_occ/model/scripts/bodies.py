"""The solids of an ordinary script's part, with the names that the script gives them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...cad.files.bodies import Names, chosen, numbered
from ...cad.interop import named_solids
from ...cad.topology import Shape
from ...errors import XVoxelError
from .outputs import Output


@dataclass(frozen=True, eq=False)
class ScriptBodies:
    shapes: dict[str, Shape]  # by the names that their numbers give them
    names: dict[str, Names]

    @classmethod
    def of(cls, outputs: Sequence[Output]) -> "ScriptBodies":
        found: dict[int, tuple[Shape, Names]] = {}  # a solid that is shown twice counts once
        for output in outputs:
            variable = output.location.text if output.location.text.isidentifier() else ""
            for solid, names in named_solids(output.value):
                earlier = found.get(hash(solid), (solid, ()))[1]
                found[hash(solid)] = solid, (*earlier, *names, output.name, variable)
        own = numbered(names for _, names in found.values())
        return cls(dict(zip(own, (solid for solid, _ in found.values()), strict=True)), own)

    def only(self, wanted: Sequence[str]) -> dict[str, Any]:
        return {name: self.shapes[name] for name in chosen(self.names, wanted)}

    def check_numbers(self, first_count: int, wanted: Sequence[str]) -> None:
        """After an edit that has changed the number of solids, a number may stand for another one."""
        own = {name.casefold() for names in self.names.values() for name in names}
        if len(self.shapes) != first_count and not own.issuperset(name.strip().casefold() for name in wanted):
            raise XVoxelError(
                f"it then makes {len(self.shapes)} solids instead of {first_count}, so the numbers in bodies may mean "
                "others. Give the solids names, and choose them by those"
            )
