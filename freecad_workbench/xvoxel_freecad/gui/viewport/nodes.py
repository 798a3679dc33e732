"""Building blocks of the Coin scene graph."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from pivy import coin


def node(kind: str, **fields: Any) -> Any:
    new = getattr(coin, f"So{kind}")()
    for name, value in fields.items():
        getattr(new, name).setValue(value)
    return new


def group(*children: Any, kind: str = "Separator") -> Any:
    new = node(kind)
    for child in children:
        new.addChild(child)
    return new


def replace(parent: Any, *children: Any) -> None:
    parent.removeAllChildren()
    for child in children:
        parent.addChild(child)


def array_node(kind: str, **arrays: np.ndarray) -> Any:
    """A node whose fields hold arrays. Coin reads its binary format far faster than pivy converts Python's numbers."""

    def word(text: str) -> bytes:
        """Its length, and its bytes padded to a multiple of four."""
        return struct.pack(">i", len(text)) + text.encode() + bytes(-len(text) % 4)

    parts = [b"#Inventor V2.1 binary  \n", word(kind), struct.pack(">ii", 0, len(arrays))]
    for name, array in arrays.items():
        values = array.astype(">f4" if array.dtype.kind == "f" else ">i4").tobytes()
        parts += [word(name), struct.pack(">i", len(array)), values, struct.pack(">i", 0)]
    buffer = b"".join(parts)
    source = coin.SoInput()
    source.setBuffer(buffer)
    read = coin.SoDB.readAll(source)
    return group(read.getChild(0), kind="Group")  # in the separator that Coin adds, it would not affect its siblings


def indexed(kind: str, indices: np.ndarray) -> Any:
    """Faces or lines, each from a row of indices."""
    return array_node(kind, coordIndex=np.column_stack([indices, np.full(len(indices), -1)]).ravel())


def set_image(owner: Any, pixels: np.ndarray) -> None:
    """Give a node an image of (height, width, channels) bytes, the bottom row first."""
    owner.image.setValue(coin.SbVec2s(pixels.shape[1], pixels.shape[0]), pixels.shape[2], pixels.tobytes())
