"""The names of a part's solids, and choosing among them. They are solid1, solid2 and so on, and what the file says."""

from collections.abc import Callable, Iterable, Sequence
from unicodedata import normalize

import numpy as np

from ...arrays import Floats
from ...errors import XVoxelError
from ..topology import Shape, diagonal

Names = tuple[str, ...]  # what a file calls one solid, and the groups or assemblies that it is in
Namer = Callable[[list[Shape]], list[Names]]

_MOST_LISTED = 8  # in one note


def listed(items: Iterable[str]) -> str:
    texts = list(items)
    more = f"; and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return "; ".join(texts[:_MOST_LISTED]) + more


def extent(box: Floats) -> str:
    """A box (2, 3) in words."""
    rounded = np.where(np.abs(box) < 1e-6 * diagonal(box), 0.0, box)
    low, high = (", ".join(f"{value:.4g}" for value in corner) for corner in rounded)
    return f"from ({low}) to ({high})"


def unnamed(solids: list[Shape]) -> list[Names]:
    return [() for _ in solids]


def numbered(own: Iterable[Names]) -> dict[str, Names]:
    """Each solid's own names, by the name that its number gives it."""
    tidied = ((" ".join(name.split()) for name in names) for names in own)
    return {f"solid{number}": tuple(dict.fromkeys(filter(None, names))) for number, names in enumerate(tidied, 1)}


def chosen(solids: dict[str, Names], wanted: Sequence[str] | None) -> list[str]:
    """The solids that any of these names stands for, in the file's order; or all. Errors are clauses."""
    if wanted is None:
        return list(solids)
    found = {solid for name in wanted for solid in called(solids, name)}
    return [solid for solid in solids if solid in found]


def called(solids: dict[str, Names], name: str) -> list[str]:
    """The solids of one name. Letter case counts only where it tells two names apart."""
    name = " ".join(name.split())
    if name in solids:
        return [name]
    if exact := [solid for solid, names in solids.items() if name in names]:
        return exact
    alike: dict[str, list[str]] = {}
    for solid, names in solids.items():
        for each in dict.fromkeys((solid, *names)):
            if _folded(each) == _folded(name):
                alike.setdefault(each, []).append(solid)
    if len({tuple(each) for each in alike.values()}) > 1:
        raise XVoxelError(f"{name!r} could mean {' or '.join(map(repr, alike))}. Spell it as one of these")
    if not alike:
        raise XVoxelError(f"it has no solid {name!r}. {_choice(solids)}")
    return next(iter(alike.values()))


def _folded(name: str) -> str:
    return normalize("NFC", name).casefold()


def _choice(solids: dict[str, Names]) -> str:
    numbers = "Its only solid is solid1" if len(solids) == 1 else f"Its solids are solid1 to solid{len(solids)}"
    own = dict.fromkeys(name for names in solids.values() for name in names)
    return f"{numbers}, and it has the names {listed(map(repr, own))}" if own else numbers
