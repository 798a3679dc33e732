"""The versions of stored formats. One rises only when an older reader would misread the file; additions leave it."""

from pathlib import Path

from .errors import XVoxelError

STUDY = 1
JOURNAL = 1
VTU = 1
CSV = 1

# The name under which the version stands in kinds of file that other programs write too.
MARK = "xvoxel_format"


def check_format(found: object, newest: int, path: Path) -> None:
    if type(found) is not int or found < 1:
        raise XVoxelError(f"{path} gives its format as {found!r:.40}. Make that a whole number, such as {newest}.")
    if found > newest:
        raise XVoxelError(
            f"{path} is in format {found}, from a newer xvoxel-occ; this one reads format {newest}. Upgrade xvoxel-occ."
        )
