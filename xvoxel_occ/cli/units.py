"""The flag --units, which every command that shows results takes."""

from collections.abc import Callable
from functools import partial, wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

from typer import Option

from ..errors import XVoxelError

_Units = Annotated[
    str, Option(metavar="SYSTEM", help="imperial shows tables, pictures and pages in inches, lbf and psi.")
]


def run_in(system: str, work: Callable[..., None], *arguments: Any) -> None:
    """A child process needs this too, since it does not inherit the choice."""
    from ..report.units import shown_in

    with shown_in(system):
        work(*arguments)


def with_units(command: Callable[..., None]) -> Callable[..., None]:
    """The command with one more option, in whose units it runs."""

    @wraps(command)
    def in_units(units: str, **values: Any) -> None:
        from ..report.units import SYSTEMS

        if (system := units.strip().lower()) not in SYSTEMS:
            raise XVoxelError(f"--units is {units!r}. Give {' or '.join(SYSTEMS)}.")
        run_in(system, partial(command, **values))

    option = Parameter("units", Parameter.KEYWORD_ONLY, default="metric", annotation=_Units)
    vars(in_units)["__signature__"] = Signature([*signature(command).parameters.values(), option])
    in_units.__annotations__ = command.__annotations__ | {"units": _Units}
    return in_units
