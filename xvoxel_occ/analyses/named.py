"""Parts of a result, by the names that the user gave."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

from ..errors import XVoxelError

_Item = TypeVar("_Item")


class Named(Mapping[str, _Item]):
    """A mapping that cannot change, and tells its names to whoever asks for a wrong one."""

    def __init__(self, noun: str, items: dict[str, _Item]) -> None:
        self._noun = noun
        self._items = items

    def __getitem__(self, name: str) -> _Item:
        if not isinstance(name, str) or name not in self._items:
            raise _NoSuchName(f"There is no {self._noun} {name!r}. There are: {', '.join(self._items)}.")
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


class _NoSuchName(XVoxelError, KeyError):
    __str__ = XVoxelError.__str__
