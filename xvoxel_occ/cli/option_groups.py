"""Lets a command take several options as one dataclass. Typer itself knows only flat lists of parameters."""

from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Replace each parameter whose type is a dataclass by the options that are its fields.

    The help lists them at that parameter's place. To list a field elsewhere, the command also declares it by itself.
    """
    own = signature(command).parameters
    groups: dict[str, Any] = {name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)}
    flat: list[Parameter] = []
    for name, parameter in own.items():
        if name in groups:
            flat += [field for field in signature(parameter.annotation).parameters.values() if field.name not in own]
        else:
            flat.append(parameter)

    @wraps(command)
    def flattened(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field: values[field] for field in signature(group).parameters})
        command(**{name: values[name] for name in own})

    parameters = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in flat]
    vars(flattened)["__signature__"] = Signature(parameters)
    flattened.__annotations__ = {each.name: each.annotation for each in parameters}
    return flattened
