"""The commands, joined."""

from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from .compare import compare
from .exits import leave, status_of
from .freecad import freecad
from .inspect import inspect
from .morph import morph
from .optimize import optimize
from .option_groups import with_option_groups
from .simplify import simplify
from .solve import solve
from .sweep import sweep
from .topology import topology
from .units import with_units
from .watch import watch

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (solve, optimize, sweep, watch, inspect, simplify, compare, topology, morph):
    app.command()(with_units(with_option_groups(command)))
app.add_typer(freecad, name="freecad")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"xvoxel {version('xvoxel-occ')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Change a CAD dimension and see the stress at once, or let an optimiser choose the dimensions.

    Exit status: 0 done, 2 bad input, 3 no feasible design, 130 interrupted.
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    return status_of(lambda: app(arguments, prog_name="xvoxel"))


def main() -> NoReturn:
    leave(run())
