"""The coloured surface of a result."""

from __future__ import annotations

from typing import Any

import numpy as np
from pivy import coin

from ...presentation import fields
from .nodes import array_node, group, indexed, node, replace, set_image

BANDS = 16
# Each band is so many texels wide, so that the texture's interpolation blurs only its very edge.
_TEXELS_PER_BAND = 32
# Texture coordinates keep this far from the ends, where the border's colour would mix in.
_TEXTURE_MARGIN = 0.004


def colours(result: Any, stale: bool) -> np.ndarray:
    """(BANDS, 3) bytes. A stale result keeps only a trace of its colours."""
    full = fields.rows(result.palette)[np.linspace(0, 255, BANDS).astype(int)]
    return (0.2 * full + 0.3 * full.mean(axis=1, keepdims=True) + 100).astype(np.uint8) if stale else full


class ColouredSurface:
    """Values are drawn as texture coordinates, so that the bands are sharp and fading them changes no vertex."""

    def __init__(self) -> None:
        self._material = node("Material", diffuseColor=(0.6, 0.6, 0.6), emissiveColor=(0.46, 0.46, 0.46))
        self._texture = node("Texture2", wrapS=coin.SoTexture2.CLAMP)
        self._mesh = group()
        self._result: Any = None
        self.root = group(
            node("PolygonOffset", factor=2.0, units=2.0),  # behind the part's edges
            node("ShapeHints", vertexOrdering=coin.SoShapeHints.COUNTERCLOCKWISE),
            node("NormalBinding", value=coin.SoNormalBinding.PER_VERTEX_INDEXED),
            node("Complexity", textureQuality=0.3),  # no mipmaps, which would blend the bands
            self._material,
            self._texture,
            self._mesh,
        )

    def show(self, result: Any, name: str, factor: float) -> fields.SurfaceField:
        """Draw a field, with the displacements multiplied by `factor`."""
        field = fields.field(result, name)
        position = np.clip(
            (field.values - field.low) / (field.high - field.low or 1.0), _TEXTURE_MARGIN, 1 - _TEXTURE_MARGIN
        )
        replace(
            self._mesh,
            array_node("Coordinate3", point=fields.deformed_points(result, factor)),
            array_node("Normal", vector=fields.rows(result.normals)),
            array_node("TextureCoordinate2", point=np.column_stack([position, np.full(len(position), 0.5)])),
            indexed("IndexedFaceSet", fields.rows(result.triangles)),
        )
        self._result = result
        self.style(stale=False, see_through=False)
        return field

    def style(self, stale: bool, see_through: bool) -> None:
        set_image(self._texture, np.repeat(colours(self._result, stale), _TEXELS_PER_BAND, axis=0)[None])
        self._material.transparency.setValue(0.6 if see_through else 0.0)
