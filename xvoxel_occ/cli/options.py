"""The arguments that the commands share, and the study that they describe."""

import gc
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..errors import XVoxelError
from .output import busy

if TYPE_CHECKING:
    from ..study.study import Study

StudyPath = Annotated[Path, Argument(metavar="STUDY", help="A study file, or a script that defines `model`.")]
Set = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter. May be repeated.")]
Accuracy = Annotated[
    str | None, Option(metavar="A", help="The relative error to reach in design stress and compliance, such as 0.02.")
]
AveragingRadius = Annotated[
    str | None,
    Option(metavar="R", help="Average the stress at singular edges over it. Default: mean wall thickness / 10."),
]
CellSize = Annotated[str | None, Option(metavar="H", help="Use a uniform grid of voxels of this size.")]
Order = Annotated[int | None, Option(metavar="P", help="The polynomial order, 1 to 4.")]
Method = Annotated[str | None, Option(metavar="M", help="fcm or cbn.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The folder for files.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Minimize = Annotated[str | None, Option(metavar="E", help="The expression to minimise, such as mass.")]
Maximize = Annotated[str | None, Option(metavar="E", help="The expression to maximise.")]
SubjectTo = Annotated[
    list[str] | None, Option(metavar="E", help='A constraint, such as "design_stress <= 120 MPa". May be repeated.')
]
Variable = Annotated[
    list[str] | None, Option(metavar="NAME", help="Vary this parameter. May be repeated. Default: all with bounds.")
]
MaxIterations = Annotated[int | None, Option(metavar="N", help="Stop an optimisation after this many. Default: 100.")]

DEFAULT_OUT = Path("out")


@dataclass(frozen=True)
class StudyOverrides:
    """What the command line changes in a study. Each field is an option of the commands that take this group."""

    assignments: Set = None
    accuracy: Accuracy = None
    cell_size: CellSize = None
    order: Order = None
    method: Method = None
    averaging_radius: AveragingRadius = None

    def read(self, path: Path) -> "Study":
        """The study in a file, with these changes."""
        values = dict(assignment(text, "--set") for text in self.assignments or ())
        with busy(f"Reading {path.name}"):
            _load_engine()
            from ..study.study import read_study, settings_of

            study = read_study(path)
            study.model.set({name: value_of(text) for name, text in values.items()})
        options = given(accuracy=self.accuracy, cell_size=self.cell_size, order=self.order, method=self.method)
        settings_of(study).options |= options | given(averaging_radius=self.averaging_radius)
        return study


@dataclass(frozen=True)
class ProblemOverrides:
    """What the command line changes in a study's optimisation."""

    minimize: Minimize = None
    maximize: Maximize = None
    subject_to: SubjectTo = None
    variable: Variable = None
    max_iterations: MaxIterations = None

    def arguments(self, study: "Study") -> dict[str, Any]:
        """An objective replaces the study's. Constraints add to the study's, so that no limit is dropped unawares."""
        from ..study.study import settings_of

        arguments = {key: value for key, value in settings_of(study).optimize.items() if key != "out"}
        if self.minimize is not None or self.maximize is not None:
            arguments |= {"minimize": self.minimize, "maximize": self.maximize}
        if arguments.get("minimize") is None and arguments.get("maximize") is None:
            raise XVoxelError("There is no objective. Give --minimize mass, or minimize under [optimize] in the study.")
        arguments["subject_to"] = extended(arguments.get("subject_to", []), self.subject_to)
        return arguments | given(variables=self.variable or None, max_iterations=self.max_iterations)


@cache
def _load_engine() -> None:
    """The libraries make a million objects that last. Searching them for garbage takes longer than a small solve."""
    gc.disable()
    try:
        from ..kernels.listing import compile_ahead

        compile_ahead()
        import_module("...analyses.simulation", __name__)
    finally:
        gc.freeze()
        gc.enable()


def given(**options: Any) -> dict[str, Any]:
    """The options that the user has given."""
    return {name: value for name, value in options.items() if value is not None}


def extended(stated: Any, more: Sequence[str] | None) -> list[Any]:
    """What a study states, which may be one item or a list, and then what a repeated flag adds."""
    return [*(stated if isinstance(stated, list) else [stated]), *(more or ())]


def assignment(text: str, flag: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name.strip() or not value.strip():
        raise XVoxelError(f"{flag} {text} lacks a name or a value. Write it as: {flag} radius=9")
    return name.strip(), value.strip()


def value_of(text: str) -> str | list[str]:
    """A quantity, or in brackets a vector. The model reads the units."""
    text = text.strip()
    return text[1:-1].split(",") if text[:1] in ("[", "(") and text[-1] in "])" else text
