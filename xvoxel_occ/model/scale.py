"""Parts whose size suggests that they were not drawn in mm."""

import numpy as np

from ..arrays import Floats

# mm³, of the bounding box. Unlike a least length, it also finds a long beam that was drawn in metres.
# A unit cube passes, whatever the rounding of its box.
_LEAST_BOX = 0.999
_LONGEST = 20_000.0  # mm: a part of 20 mm whose numbers were taken for metres


def scale_warnings(box: Floats) -> list[str]:
    """For a part within this box (2, 3)."""
    sides = box[1] - box[0]
    size = " x ".join(f"{side:.4g}" for side in sides)
    if np.prod(sides) < _LEAST_BOX:
        return [
            f"The part measures only {size} mm. If it was drawn in metres or inches, every result is wrong: "
            "scale it to mm, or export it again with its true unit."
        ]
    if sides.max() > _LONGEST:
        return [
            f"The part measures {size} mm, so it is {sides.max() / 1000:.3g} m long. If that is not its true size, "
            "every result is wrong: scale it to mm, or export it again with its true unit."
        ]
    return []
