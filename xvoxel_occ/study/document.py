"""Reading the TOML of a study file, with the mistakes in typing and copying that can safely be forgiven."""

import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any
from unicodedata import normalize

from ..errors import XVoxelError
from ..model.tables import table
from ..model.text import read_text
from ..model.wording import suggestion

# A `part` line whose path has backslashes.
_PART = re.compile(r'^(\s*part\s*=\s*)"([^"\n]*\\[^"\n]*)"', re.IGNORECASE | re.MULTILINE)
# A code fence, which comes along with text that is copied from a manual.
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
# What word processors put in place of quotes, spaces and minus signs.
_TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " ", "−": "-", "\u200b": None})
# Deeper nesting than this would overflow the stack of the code that reads or shows it.
_DEEPEST = 32
# A dotted key of more parts than that. The TOML reader would take memory by the square of their number.
_LONG_KEY = re.compile(rf"""^[ \t\[]*(?:(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*\.[ \t]*){{{_DEEPEST}}}""", re.MULTILINE)
# Common mistakes in a line that is not valid TOML, each with its cure. The first that matches is shown.
_HINTS = (
    (r"^\w[\w.-]* +\w[\w .-]*=", 'Put a name with spaces in quotes: "cable slot.width" = 8.'),
    (r"[=,\[]\s*[-+]?(\d+[ -])?\d+/\d", 'Put a fraction and its unit in quotes: "1 1/2 in".'),
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point, and no separators of thousands."),
    (
        r"[=,\[]\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*(?![eE][-+]?\d)[A-Za-z°]",
        'Put a number with a unit in quotes: "5 mm".',
    ),
    (r"[=,\[]\s*[-+]?(\.\d|\d+\.(?!\d))", "Write a digit on both sides of a decimal point: 0.5, 5.0."),
    (r"=\s*\(", "Write a vector in square brackets: [0, 0, -100]."),
    (r"=\s*[A-Za-z<>|%]", "Put text in quotes."),
    (r"(?i)^\s*\[\s*(support|load|probe)\s*\]", "For several, use double brackets, as in [[load]]."),
)


def read_document(path: Path) -> dict[str, Any]:
    too_deep = XVoxelError(
        f"{path} has arrays or tables nested more than {_DEEPEST} deep. A study needs few levels: remove the extra "
        "brackets or dots."
    )
    text = read_text(path)
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        document = _parsed(text, path)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:  # how Python refuses thousands of digits
        raise XVoxelError(f"{path} has a number with too many digits. Shorten it.") from error
    level: list[Any] = [document]
    for _ in range(_DEEPEST):
        items = (item for each in level for item in (each.values() if isinstance(each, dict) else each))
        level = [item for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return document


def _parsed(text: str, path: Path) -> dict[str, Any]:
    text = _FENCE.sub("", normalize("NFC", text))
    # In "parts\new.step" the backslash is a Windows separator, never an escape.
    text = _PART.sub(_with_slashes, text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        text = _PART.sub(_with_slashes, text.translate(_TYPOGRAPHY))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "Mend the TOML there.")
        raise XVoxelError(f"{path} is not valid TOML: {error}{f': {line:.80}' if line else ''}. {hint}") from error


def _with_slashes(match: re.Match[str]) -> str:
    name = re.sub(r"\\u([0-9a-fA-F]{4})", lambda escape: chr(int(escape[1], 16)), match[2])
    return match[1] + '"' + re.sub(r"(?<=.)\\\\|\\", "/", name) + '"'


def tables(given: object, keys: Collection[str], noun: str) -> list[dict[str, Any]]:
    """An array of tables, such as `[[load]]`. A single `[load]` counts as a list of one."""
    items = given if isinstance(given, list) else [given]
    return [table(item, keys, f"{noun} {number}") for number, item in enumerate(items, 1)]


def find_file(folder: Path, name: object) -> Path:
    """A file named in a study, which may have been written where letter case and the form of accents do not matter."""
    if not isinstance(name, str) or not name.strip():
        raise XVoxelError(f'part is {name!r}. Give the name of a file: part = "bracket.step".')
    wanted = Path(name.strip().replace("\\", "/")).expanduser()
    path = folder
    for piece in wanted.parts:
        if not (path / piece).exists():
            names = [each.name for each in path.glob("*")]
            alike = [each for each in names if normalize("NFC", each).casefold() == piece.casefold()]
            if len(alike) != 1:
                raise XVoxelError(
                    f"The part {name!r} is not there: {path} has no {piece!r}. Paths start from the study's folder. "
                    f"{suggestion(piece, sorted(names))}"
                )
            piece = alike[0]
        path = path / piece
    return path
