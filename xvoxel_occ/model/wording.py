"""Pieces of error messages."""

import difflib
import traceback
from collections.abc import Iterable

# A message lists at most this many names.
_MOST_LISTED = 12


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = {name.lower(): name for name in known}
    owner, _, rest = str(word).lower().partition(".")
    # All of hole1's parameters begin alike, so only what follows the dot is compared.
    own = {key.partition(".")[2]: name for key, name in names.items() if key.startswith(f"{owner}.")}
    wanted = rest if own else str(word).lower()
    names = own or names
    if near := difflib.get_close_matches(wanted, names, n=1):
        return f"Did you mean {names[near[0]]!r}?"
    listed = ", ".join(list(names.values())[:_MOST_LISTED])
    if len(names) > _MOST_LISTED:
        listed += f" and {len(names) - _MOST_LISTED} more"
    return f"Choose from: {listed}." if names else "There are none."


def failure(error: BaseException, filename: str | None) -> str:
    """What a user's code raised, and on which line of their file."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == filename]
    place = f" at line {lines[-1]}" if lines else ""
    return f"{type(error).__name__}{place}: {str(error).strip().rstrip('.') or 'no reason given'}"


def shown(value: object) -> str:
    """A number or a vector as a user would type it."""
    if isinstance(value, tuple):
        return f"({', '.join(map(shown, value))})"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
