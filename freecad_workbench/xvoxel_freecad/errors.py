"""The one error that a user can cause."""


class XVoxelError(Exception):
    """Its message names the cause and the cure."""
