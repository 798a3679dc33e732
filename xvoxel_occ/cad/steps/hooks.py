"""Changing CadQuery's classes for as long as a script runs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any


@contextmanager
def hooked(replacements: Mapping[tuple[type, str], Any]) -> Iterator[None]:
    """Give classes other attributes, by class and name."""
    originals = {(owner, name): vars(owner).get(name) for owner, name in replacements}
    for (owner, name), replacement in replacements.items():
        setattr(owner, name, replacement)
    try:
        yield
    finally:
        for (owner, name), original in originals.items():
            if original is None:
                delattr(owner, name)
            else:
                setattr(owner, name, original)
