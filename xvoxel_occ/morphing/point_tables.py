"""Tables of points, as solvers and spreadsheets save them."""

import csv
import re

from ..errors import XVoxelError

# With a decimal point or a decimal comma.
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
# The headings of x, y and z, such as "X Location (mm)" or "Points:0"; and that of the nodes' numbers.
_AXES = [
    re.compile(rf"(.*[\W_])?{axis}([\W_].*)?|(points?|coord\w*)\W?{n}", re.IGNORECASE) for n, axis in enumerate("xyz")
]
_ID = re.compile(r"(node|point|n)?[\W_]*(id|number|no\.?|label)?", re.IGNORECASE)


def table_of(text: str) -> list[list[str]]:
    """Rows of x, y and z, after the node's number if there is one. Titles, comments and other columns are dropped."""
    lines = [
        (n, line) for n, line in enumerate(text.replace("−", "-").split("\n"), 1) if re.match(r"(?!\s*#).*\w", line)
    ]
    last = lines[-1][1] if lines else ""
    separator = next((each for each in ";\t|" if each in last), "," if _has_commas_between(last) else " ")
    rows = [(n, _cells(line, separator)) for n, line in lines]
    start = next((place for place, (_, row) in enumerate(rows) if sum(map(_is_number, row)) >= 3), len(rows))
    if start == len(rows):
        return []
    if start and len(above := rows[start - 1][1]) == len(rows[start][1]) and sum(map(_is_number, above)) == 2:
        raise XVoxelError(f"line {rows[start - 1][0]} lacks one of three coordinates. Mend it")
    columns = _columns(rows[start - 1][1] if start else [], rows[start][1])
    table = []
    for number, row in rows[start:]:
        cells = [row[column] for column in columns if column < len(row)]
        if len(cells) < len(columns) or not all(map(_is_number, cells)) or any(row[len(rows[start][1]) :]):
            raise XVoxelError(f"line {number} is not a point like those above it: {separator.join(row):.60}. Mend it")
        table.append([cell.replace(",", ".") for cell in cells])
    return table


def _has_commas_between(line: str) -> bool:
    """Whether commas separate the columns. They may also be decimal commas, in columns that spaces separate."""
    return "," in line and not (len(line.split()) >= 3 and all(map(_is_number, line.replace(", ", ",,").split())))


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _columns(heads: list[str], first: list[str]) -> list[int]:
    """Those of the node's number, if any, and of x, y and z. They go by the headings, or else by the first row."""
    named = [[column for column, head in enumerate(heads) if axis.fullmatch(head)] for axis in _AXES]
    filled = [column for column, cell in enumerate(first) if cell]
    if len(heads) == len(first) and all(len(each) == 1 for each in named):
        return [column for column in filled if _ID.fullmatch(heads[column])][:1] + [each[0] for each in named]
    if len(heads) == len(first) and sum(map(bool, named)) == 2:
        raise XVoxelError(f"it has no column {'xyz'[named.index([])]}. Give all three coordinates")
    if len(filled) == 3 or (len(filled) == 4 and first[filled[0]].isdigit()):
        return filled
    raise XVoxelError(f"it has {len(filled)} columns. Give x, y and z, or head those three columns so")
