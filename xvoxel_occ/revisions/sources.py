"""What can be compared: a model, a study, or the file of either."""

import os
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import XVoxelError
from ..model.model import Model
from ..model.reading import read_model
from ..study.study import Study, is_study_file, read_study, settings_of

Source = Model | Study | str | os.PathLike[str]


def read(part: Source, **reading: Any) -> Model | Study:
    """A part's file is read with these arguments."""
    if isinstance(part, Model):
        return copy(part)
    if isinstance(part, Study):
        return replace(part, model=copy(part.model))
    if not isinstance(part, str | os.PathLike):
        raise XVoxelError(f"compare needs two models, studies or files, not a {type(part).__name__}.")
    return read_study(part) if is_study_file(Path(part)) else read_model(part, **reading)


def model_in(part: Model | Study) -> Model:
    return part.model if isinstance(part, Study) else part


def caption(word: str, part: Source) -> str:
    if isinstance(part, Model):
        return word
    return f"{word}: {(settings_of(part).files[-1] if isinstance(part, Study) else Path(part)).name}"
