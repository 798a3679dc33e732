"""Load cases: which loads act together."""

from collections.abc import Iterable, Sequence

from ..errors import XVoxelError
from .units import components

# The case of a load that names none.
DEFAULT = "default"
# A load with this case acts in all of them.
EVERY = "*"


def checked_cases(given: object, label: str) -> tuple[str, ...]:
    """The cases of one load, from a name or a list of names."""
    names = sorted(given, key=str) if isinstance(given, set | frozenset) else components(given) or [given]
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise XVoxelError(
            f'The case of {label} is {given!r}. Give a name, such as "braking", a list of names, or "*" for every case.'
        )
    return tuple(dict.fromkeys(EVERY if name.strip() == EVERY else name for name in names))


def case_names(of_loads: Iterable[Sequence[str]]) -> tuple[str, ...]:
    """All the cases that some loads name, in the order of their first mention. There is always one."""
    return tuple(dict.fromkeys(name for names in of_loads for name in names if name != EVERY)) or (DEFAULT,)


def case_warnings(of_loads: dict[str, tuple[str, ...]]) -> list[str]:
    """Warnings about loads that may not act in the cases that were meant. `of_loads` maps each load to its cases."""
    found = []
    names = case_names(of_loads.values())
    named = [name for name in names if name != DEFAULT]
    without_case = [load for load, cases in of_loads.items() if cases == (DEFAULT,)]
    if named and without_case:
        subject = (
            f"{without_case[0]} has no case, so it acts"
            if len(without_case) == 1
            else f"{', '.join(without_case)} have no case, so act"
        )
        found.append(
            f"{subject} only in the case {DEFAULT!r}, and not in {' or '.join(map(repr, named))}. Give "
            'case="*" to a load that acts in every case, a list for some cases, or a name for a case of its own.'
        )
    spellings: dict[str, str] = {}
    for name in names:
        first = spellings.setdefault(name.strip().casefold(), name)
        if first != name:
            found.append(f"{first!r} and {name!r} are two load cases. If their loads act together, spell them alike.")
        if "," in name and any(part.strip() in names for part in name.split(",")):
            found.append(f"{name!r} is one load case of that name. For a load that acts in several, give a list.")
    return found
