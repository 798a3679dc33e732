"""Reading text files in the encodings that editors save them in."""

import codecs
from pathlib import Path

from ..errors import XVoxelError

# The marks of UTF-32 come first, because one of them begins with a mark of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The text in UTF-8, 16 or 32, with plain line ends. Other encodings may appear only in comments."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise XVoxelError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    text = decoded(content)
    for number, line in enumerate(text.split("\n"), 1):
        # Which code page it was cannot be told, and a wrong guess could name another file.
        if "\ufffd" in line.partition("#")[0] or "\0" in line:
            raise XVoxelError(f"Line {number} of {path} is not UTF-8 text. Save the file as UTF-8.")
    return text


def decoded(content: bytes) -> str:
    """The text with plain line ends, and U+FFFD for what is not UTF-8, 16 or 32."""
    unmarked = "utf-16-be" if content[:1] == b"\0" else "utf-16-le" if content[1:2] == b"\0" else "utf-8"
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), unmarked)
    text = content.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x1a\0")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
