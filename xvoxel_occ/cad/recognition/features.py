"""What recognition gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ...arrays import Floats
from ..booleans import Nature
from ..topology import Shape
from .dimensions import Lifts, Values
from .face_moves import FaceMove


@dataclass(frozen=True, eq=False)
class FeatureTool:
    """A feature that is taken out of the base and put back as a tool."""

    nature: Nature
    build: Callable[[Values, Lifts], Shape]
    seats: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())  # the faces at its ends that it can follow


@dataclass(frozen=True, eq=False)
class RecognisedFeature:
    """It has a tool, or else each of its dimensions moves faces of the base."""

    kind: str
    faces: tuple[int, ...]
    at: Floats  # a point on one of them
    place: Floats  # orders the features of a kind, whichever way a file lists its faces
    values: Values
    tool: FeatureTool | None = None
    moves: Mapping[str, "FaceMove"] = field(default_factory=dict)
