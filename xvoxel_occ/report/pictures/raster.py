"""A z-buffer, so that pictures need no display and no OpenGL.

Screen points are (column, row, depth) in pixels; a smaller depth is nearer.
"""

import numpy as np

from ...arrays import Floats, Ints, kernel, leaf_kernel

_OVERLAP = 1e-4  # of a triangle's size: a little overlap closes the cracks at T-joints
_CREASE_COSINE = 0.95  # faces whose normals agree less meet in a sharp edge
_TANGENT_INK = 0.12  # the darkness of the border between tangent faces


@leaf_kernel
def _weights(screen: Floats, a: int, b: int, c: int, x: float, y: float) -> tuple[float, float, float]:
    """The barycentric coordinates of (x, y) in the triangle of points a, b, c. NaN or infinite if it has no area."""
    ux = screen[b, 0] - screen[a, 0]
    uy = screen[b, 1] - screen[a, 1]
    vx = screen[c, 0] - screen[a, 0]
    vy = screen[c, 1] - screen[a, 1]
    px = x - screen[a, 0]
    py = y - screen[a, 1]
    area = ux * vy - uy * vx
    second = (px * vy - py * vx) / area
    third = (ux * py - uy * px) / area
    return 1.0 - second - third, second, third


@kernel
def rasterize(screen: Floats, triangles: Ints, depth: Floats, owner: Ints) -> None:
    """Write the nearest front-facing triangle of each pixel to `owner` (H, W), and its depth to `depth` (H, W)."""
    height, width = depth.shape
    for triangle in range(len(triangles)):
        a, b, c = triangles[triangle, 0], triangles[triangle, 1], triangles[triangle, 2]
        xa, xb, xc = screen[a, 0], screen[b, 0], screen[c, 0]
        ya, yb, yc = screen[a, 1], screen[b, 1], screen[c, 1]
        if not (xb - xa) * (yc - ya) < (yb - ya) * (xc - xa):  # rows run down, so front faces turn clockwise
            continue
        for row in range(max(int(min(ya, yb, yc)), 0), min(int(max(ya, yb, yc)) + 1, height)):
            for column in range(max(int(min(xa, xb, xc)), 0), min(int(max(xa, xb, xc)) + 1, width)):
                u, v, w = _weights(screen, a, b, c, column + 0.5, row + 0.5)
                if min(u, v, w) >= -_OVERLAP:
                    z = u * screen[a, 2] + v * screen[b, 2] + w * screen[c, 2]
                    if z < depth[row, column]:
                        depth[row, column] = z
                        owner[row, column] = triangle


@kernel
def shade(screen: Floats, triangles: Ints, owner: Ints, tones: Floats, palette: Floats, image: np.ndarray) -> None:
    """Colour the owned pixels of `image` (H, W, 3). `tones` (V, 2) holds a place in the palette, 0 to 1, and light."""
    for row in range(owner.shape[0]):
        for column in range(owner.shape[1]):
            triangle = owner[row, column]
            if triangle < 0:
                continue
            a, b, c = triangles[triangle, 0], triangles[triangle, 1], triangles[triangle, 2]
            u, v, w = _weights(screen, a, b, c, column + 0.5, row + 0.5)
            level = min(max(u * tones[a, 0] + v * tones[b, 0] + w * tones[c, 0], 0.0), 1.0)
            light = u * tones[a, 1] + v * tones[b, 1] + w * tones[c, 1]
            for channel in range(3):
                image[row, column, channel] = min(palette[int(level * (len(palette) - 1)), channel] * light, 255.0)


@leaf_kernel
def _ink(own: int, other: int, faces: Ints, normals: Floats) -> float:
    """How dark a line lies between two pixels' triangles: full at a crease or the background, faint if tangent."""
    if own < 0 or other < 0:
        return 1.0 if own >= 0 or other >= 0 else 0.0
    if faces[own] == faces[other]:
        return 0.0
    cosine = (
        normals[own, 0] * normals[other, 0] + normals[own, 1] * normals[other, 1] + normals[own, 2] * normals[other, 2]
    )
    return 1.0 if cosine < _CREASE_COSINE else _TANGENT_INK


@kernel
def outline(depth: Floats, owner: Ints, faces: Ints, normals: Floats, jump: float, image: np.ndarray) -> None:
    """Draw the borders of CAD faces, and breaks in depth of more than `jump`. `normals` (T, 3) are the triangles'."""
    for row in range(1, owner.shape[0] - 1):
        for column in range(1, owner.shape[1] - 1):
            own = owner[row, column]
            ink = 0.0
            for down in range(2):
                before = (row - down, column - 1 + down)
                after = (row + down, column + 1 - down)
                ink = max(ink, _ink(own, owner[before], faces, normals), _ink(own, owner[after], faces, normals))
                if abs(depth[before] + depth[after] - 2 * depth[row, column]) > jump:
                    ink = 1.0
            if ink > 0:
                for channel in range(3):
                    image[row, column, channel] = 14 * ink + image[row, column, channel] * (1 - 0.75 * ink)
