"""Parts whose size suggests that they were not drawn in mm."""

import numpy as np

from ..arrays import Floats

# A bounding box of less than this volume, in mm³, is suspect. A limit on the length would miss a long beam that was
# drawn in metres. The value is just under 1, so that a unit cube passes however its box is rounded.
_LEAST_BOX = 0.999
# A part that is longer than this, in mm, is suspect. It is what 20 mm become when they are taken for metres.
_LONGEST = 20_000.0


def scale_warnings(box: Floats) -> list[str]:
    """The warnings for a part that has this bounding box (2, 3)."""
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
