"""What the engine answers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

# The types of the arrays, in the codes of `struct`. All other arrays hold single-precision floats.
_FORMATS = {"triangles": "i", "palette": "B"}


class SolveResult:
    """One solve. The keys of `summary`, the JSON of `xvoxel solve`, are attributes too.

    Further attributes are flat arrays in global axes. The surface has `points`, `normals`, `triangles`, `displacement`,
    `von_mises` and `stress` (xx, yy, zz, xy, yz, zx). `voxels` holds the low and the high corner of each active voxel,
    and `palette` the colours of the scale.

    A preliminary result has no figures for the stress, and the stress on its surface is rough.
    """

    def __init__(self, message: dict[str, Any], elapsed: float = 0.0, sent: list[str] | None = None) -> None:
        self.summary: dict[str, Any] = message["summary"]
        self.scale_top: float = message["scale_top"]  # the stress at the end of the colour scale
        self.elapsed = elapsed  # seconds since the end of FreeCAD's recompute
        self.preliminary_elapsed = elapsed  # the same, until the deflection was known
        self.sent = sent or []  # the features whose solids the engine did not have
        for name, block in message["blocks"].items():
            setattr(self, name, memoryview(block).cast(_FORMATS.get(name, "f")))  # type: ignore[call-overload]

    @property
    def is_preliminary(self) -> bool:
        return "design_stress" not in self.summary

    def __getattr__(self, name: str) -> Any:
        summary = self.__dict__.get("summary", {})
        if name not in summary:
            raise AttributeError(f"A result has no {name!r}. It has: {', '.join(summary)}.")
        return summary[name]

    def __repr__(self) -> str:
        stress = "pending" if self.is_preliminary else f"{self.design_stress:.4g} MPa"
        return f"<Result: design_stress {stress}, max_displacement {self.max_displacement:.4g} mm>"


@dataclass(eq=False)
class Reply:
    """An answer that has not arrived yet. The session's `poll` fills it in."""

    done: bool = False
    value: Any = None
    error: str | None = None
