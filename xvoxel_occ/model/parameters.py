"""Parameters, and the functions whose arguments name them."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from ..errors import XVoxelError
from .units import components, measured, quantity
from .wording import failure, shown, suggestion

Value = float | tuple[float, ...]

# A value may pass its bound by this share of the bound, since an optimiser's scaling rounds it.
_BOUND_SLACK = 1e-12
# An error lists at most this many of a feature's parameters.
_MOST_LISTED = 6


@dataclass(frozen=True)
class Parameter:
    """A value that the user sets."""

    name: str
    value: Value
    kind: str | None  # known only if a unit was given
    whole: bool  # given as an int, so whole values reach the features as ints
    low: Value | None = None
    high: Value | None = None

    @classmethod
    def declared(cls, name: str, given: object) -> "Parameter":
        """A new parameter. Its first value decides its number of components and its kind of unit."""
        items = components(given)
        if items == []:
            raise XVoxelError(f"Parameter {name!r} is empty. Give a number or a vector of numbers.")
        kinds = {measured(item, f"Parameter {name!r}")[1] for item in items or [given]} - {None}
        blank = 0.0 if items is None else (0.0,) * len(items)
        whole = all(isinstance(item, Integral) for item in items or [given])
        return cls(name, blank, kinds.pop() if len(kinds) == 1 else None, whole).at(given)

    def at(self, given: object) -> "Parameter":
        return replace(self, value=self._read(given, f"Parameter {self.name!r}"))

    def between(self, low: object, high: object) -> "Parameter":
        """The parameter with these bounds. On a vector, one number bounds every component."""

        def read(given: object, side: str) -> Value | None:
            what = f"The {side} of parameter {self.name!r}"
            if given is None:
                return None
            return self._number(given, what) if components(given) is None else self._read(given, what)

        return replace(self, low=read(low, "min"), high=read(high, "max"))

    def checked(self) -> "Parameter":
        """The parameter itself, if its value is within its bounds."""
        values = _per_component(self.value, self.value)
        lows = _per_component(self.low, self.value, -float("inf"))
        highs = _per_component(self.high, self.value, float("inf"))
        if any(low > high for low, high in zip(lows, highs, strict=True)):
            raise XVoxelError(
                f"Parameter {self.name!r} has min {shown(self.low)} above max {shown(self.high)}. Swap them."
            )
        for value, low, high in zip(values, lows, highs, strict=True):
            if not low - _BOUND_SLACK * abs(low) <= value <= high + _BOUND_SLACK * abs(high):
                limit = f"below its min of {shown(self.low)}" if value < low else f"above its max of {shown(self.high)}"
                raise XVoxelError(
                    f"Parameter {self.name!r} would be {shown(self.value)}, {limit}. Change the value or the bound."
                )
        return self

    def _read(self, given: object, what: str) -> Value:
        items = components(given)
        if isinstance(self.value, tuple):
            if items is None or len(items) != len(self.value):
                raise XVoxelError(f"{what} is {given!r}. Give {len(self.value)} numbers.")
            return tuple(self._number(item, what) for item in items)
        return self._number(given, what)

    def _number(self, given: object, what: str) -> float:
        number = measured(given, what)[0] if self.kind is None else quantity(given, self.kind, what)
        return int(number) if self.whole and number.is_integer() else number


def _per_component(bound: Value | None, like: Value, missing: float = 0.0) -> tuple[float, ...]:
    count = len(like) if isinstance(like, tuple) else 1
    return bound if isinstance(bound, tuple) else (missing if bound is None else bound,) * count


@dataclass(frozen=True, eq=False)
class Formula:
    """A user's function, with the parameter or feature that each argument names."""

    function: Callable[..., Any]
    sources: Mapping[str, str]  # argument: name in the model
    title: str  # for messages
    is_built_in: bool = False  # it is not the user's code, so an error must not ask the user to mend it

    @classmethod
    def bind(
        cls,
        function: Callable[..., Any],
        title: str,
        owner: str,
        parameters: Collection[str],
        features: Collection[str] = (),
        takes_body: bool = False,
    ) -> "Formula":
        """An argument `d` of the feature `hole` names "hole.d" or else "d"; `hole_d` names "hole.d" too."""
        try:
            arguments = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError) as error:
            raise XVoxelError(f"{title} is {function!r:.60}. Give a function.") from error
        if takes_body and not arguments:
            raise XVoxelError(f"{title} has no argument. Its first one receives the body so far.")
        names = [*parameters, *features]
        known = {name.replace(".", "_"): name for name in names} | {name: name for name in names}
        sources: dict[str, str] = {}
        for argument in arguments[1:] if takes_body else arguments:
            source = known.get(f"{owner}.{argument.name}", known.get(argument.name))
            if argument.kind is argument.VAR_KEYWORD:
                sources = {name: name for name in parameters} | sources
            elif source is not None and argument.kind is not argument.VAR_POSITIONAL:
                sources[argument.name] = source
            elif argument.default is argument.empty:
                raise XVoxelError(
                    f"{title} has an argument {argument.name!r} that names no parameter and no earlier feature. "
                    f"Define it first. {suggestion(argument.name, names) if names else ''}".strip()
                )
        return cls(function, sources, title)

    def __call__(self, inputs: Mapping[str, Any], *body: Any) -> Any:
        try:
            return self.function(*body, **{argument: inputs[source] for argument, source in self.sources.items()})
        except Exception as error:
            filename = getattr(getattr(self.function, "__code__", None), "co_filename", None)
            reason = str(error).rstrip(".") if isinstance(error, XVoxelError) else failure(error, filename)
            if not self.is_built_in:
                reason += ". Mend the function, or choose other values"
            elif not isinstance(error, XVoxelError):
                reason = f"the CAD kernel raised {error!r}. Choose other values"
            raise self.refusal(inputs, reason) from error

    def refusal(self, inputs: Mapping[str, Any], reason: object) -> XVoxelError:
        """The error that says at which values the function failed, and why."""
        values = [
            (name, inputs[name]) for name in self.sources.values() if isinstance(inputs[name], int | float | tuple)
        ]
        listed = ", ".join(f"{name} = {shown(value)}" for name, value in values[:_MOST_LISTED])
        if len(values) > _MOST_LISTED:
            listed += ", ..."
        return XVoxelError(f"{self.title} fails{f' with {listed}' if values else ''}: {reason}.")
