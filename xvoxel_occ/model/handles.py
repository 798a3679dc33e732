"""The objects that a model hands to users. They show nothing of how selections and conditions are stored."""

from .conditions import Condition
from .faces.selection import Selection


class SelectionHandle:
    """Faces or edges of one model. Put several in a list to combine them."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection

    def __repr__(self) -> str:
        return self._selection.label


class ConditionHandle:
    """A support or a load. `Model.remove` takes it."""

    def __init__(self, condition: Condition) -> None:
        self._condition = condition

    @property
    def name(self) -> str:
        return self._condition.name

    def __repr__(self) -> str:
        return f"<{self._condition.label}>"


def selection_behind(handle: SelectionHandle) -> Selection:
    return handle._selection  # noqa: SLF001


def condition_behind(handle: ConditionHandle) -> Condition:
    return handle._condition  # noqa: SLF001
