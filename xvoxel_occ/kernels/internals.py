"""A check that numba's internals are as this package expects."""

import inspect


def require(*methods: tuple[object, str, int]) -> None:
    """Each is an owner, a method's name and its number of parameters. Raises ImportError or AttributeError."""
    for owner, name, count in methods:
        if len(inspect.signature(getattr(owner, name)).parameters) != count:
            raise ImportError(f"This numba has another {name}.")
