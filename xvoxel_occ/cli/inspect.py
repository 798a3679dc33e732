"""xvoxel inspect."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from .options import Json, Out
from .output import busy, reserved_stdout, table, warning_lines

if TYPE_CHECKING:
    from ..study.inspection import Inspection


def inspect(
    part: Annotated[Path, Argument(metavar="PART", help="A CAD file, a mesh or a script; or a study, for its part.")],
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Show a part's size, features and parameters.

    With --out, writes part.json, part.png, part.html (click a face for its selector) and a starter study.toml.
    """
    with reserved_stdout() as stdout:
        with busy(f"Reading {part.name}, and recognising its features"):
            from ..report.text import json_text
            from ..study.inspection import Inspection

            inspection = Inspection.of(part)
            summary = inspection.summary
        if out is not None:
            with busy(f"Writing to {out}"):
                _write(inspection, out)
        print(json_text(summary) if as_json else _text(summary, inspection.kind_of), file=stdout)


def _write(inspection: "Inspection", out: Path) -> None:
    from ..report.html.inspection_page import page
    from ..report.pictures.inspection import png
    from ..report.saving import write, write_json
    from ..study.starter import starter_study

    drawing = inspection.drawing()
    summary = inspection.summary
    title = inspection.path.name
    write_json(out / "part.json", summary)
    write(out / "part.png", png(title, drawing, summary))
    write(out / "part.html", page(title, drawing, summary))
    if (out / "study.toml").exists():
        print(f"{out / 'study.toml'} is there already, and was left as it is.", file=sys.stderr)
    else:
        write(out / "study.toml", starter_study(inspection, out))


def _text(summary: dict[str, Any], kind_of: Callable[[str], str | None]) -> str:
    from ..report.pictures.inspection import headline
    from ..report.units import amount, point, stated, unconverted_note

    own: dict[str, list[str]] = {}  # the parameters of each feature or pattern, as text
    for name, value in summary["parameters"].items():
        owner, _, key = name.rpartition(".")
        own.setdefault(owner, []).append(f"{key} = {stated(value, kind_of(name), 6)}")
    shaped = [each for each in summary["features"] if each["kind"] != "face"]
    low, high = summary["bounding_box"]
    blocks = [f"{headline(summary)}\nFrom {point(low)} to {point(high)}"]
    solids = [
        (each["name"], amount(each["volume"], "volume"), *map(point, each["bounding_box"]))
        for each in summary["bodies"]
    ]
    solid_heads: tuple[str, ...] = ("Solid", "Volume", "From", "To")
    if any(each["names"] for each in summary["bodies"]):
        solid_heads += ("Names in the file",)
        solids = [(*row, ", ".join(each["names"])) for row, each in zip(solids, summary["bodies"], strict=True)]
    features = [(each["name"], point(each["at"]), ", ".join(own.pop(each["name"]))) for each in shaped]
    patterns = [(name, ", ".join(own.pop(name)), " ".join(holes)) for name, holes in summary["patterns"].items()]
    for heads, rows in (
        (solid_heads, solids),
        (("Feature", "At", "Parameters"), features),
        (("Pattern", "Parameters", "Holes"), patterns),
    ):
        if rows:
            blocks.append(table([heads, *rows], "<" * len(heads)))
    if count := len(summary["features"]) - len(shaped):
        use = "moved, by face1.offset" if summary["parameters"] else "selected, as face1"
        blocks.append(f"{count} faces can be {use} and so on. --json lists them; --out shows them.")
    if not summary["features"]:
        blocks += ["\n".join(f"{owner}{'.' * bool(owner)}{line}" for owner, lines in own.items() for line in lines)]
    blocks.append(unconverted_note([kind_of(name) for name in summary["parameters"]]))
    blocks.append("\n".join(warning_lines(summary["warnings"])))
    return "\n\n".join(filter(None, blocks))
