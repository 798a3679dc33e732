"""A part at any level of detail."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

from ..analyses.simulation import Simulation, workspace_of
from ..cad.interop import to_cadquery
from ..cad.solid import Solid
from ..errors import XVoxelError
from ..model.feature_tree import FeatureTree
from ..model.model import Model, state_of
from ..model.wording import suggestion
from ..optimization.progress import Progress
from .effects import effects_of
from .features import active, conditions_by_feature, copy_of_model, file_body, separated, with_sources, without
from .volumes import volumes_of
from .zones import overruled_by, zone_of


@dataclass(frozen=True)
class Detail:
    """A feature, as it ranks."""

    name: str
    operation: str  # "add", "cut", "intersect" or "modify"
    level: int  # the first that has it
    volume: float  # that it adds or removes, mm³
    effect: float | None  # of leaving it out, estimated, as a share of the response
    carries: tuple[str, ...]  # the loads and supports on it
    yields_to: tuple[str, ...]  # its effective zone is its solid, less where these act


@dataclass(frozen=True, eq=False, repr=False)
class Levels(Sequence[Model]):
    """The part at each level, as a model of its own. Level 0 is the coarsest, and the last is the whole part."""

    features: tuple[Detail, ...]
    _model: Model
    _tree: FeatureTree  # with a tool for every feature

    def __len__(self) -> int:
        return self.features[-1].level + 1

    @overload
    def __getitem__(self, level: int) -> Model: ...
    @overload
    def __getitem__(self, level: slice) -> list[Model]: ...
    def __getitem__(self, level: int | slice) -> Model | list[Model]:
        if isinstance(level, slice):
            return [self[each] for each in range(len(self))[level]]
        try:
            number = range(len(self))[operator.index(level)]
        except (IndexError, TypeError):
            raise _NoSuchLevel(f"There is no level {level!r}. The levels are 0 to {len(self) - 1}.") from None
        return without(self._model, [each.name for each in self.features if each.level > number])

    def __repr__(self) -> str:
        return f"<Levels: 0 to {len(self) - 1}>"

    def zone(self, name: str) -> Any:
        """A feature's effective zone as a CadQuery shape; None if later features overrule it everywhere."""
        found = {each.name: each for each in self.features}
        if name not in found:
            raise XVoxelError(f"There is no feature {name!r}. {suggestion(name, found)}")
        zone = zone_of(self._tree, name, found[name].yields_to)
        return None if zone is None else to_cadquery(Solid(zone))


class _NoSuchLevel(XVoxelError, IndexError):
    pass


def levels_of_detail(model: Model | Simulation, *, by: str | Iterable[str] = "volume") -> Levels:
    """Rank the features, recognised ones too, `by` volume, by their estimated effect on a response, or as listed.

    Level 0 has the main body and all that carries a load or a support; each further level has one more feature.
    Ranking by a response takes one solve, with the settings of a Simulation if one is given. The model stays as it is.
    """
    whole = copy_of_model(model, "levels_of_detail")
    separate = separated(whole)
    volumes = volumes_of(state_of(separate).tree)
    if not isinstance(by, str):
        return ranked(whole, separate, _listed(by, volumes), volumes, None)
    effects = None
    if by.strip() != "volume":
        sim = Simulation(whole, **(workspace_of(model).arguments if isinstance(model, Simulation) else {}))
        with Progress().showing() as progress:
            progress.task("Ranking the features")
            effects = effects_of(sim.solve(), by, volumes)
    return ranked(whole, separate, largest_first(effects or volumes), volumes, effects)


def _listed(names: Iterable[str], volumes: Mapping[str, float]) -> list[str]:
    """The listed features, and then all features by volume."""
    if not isinstance(names, Iterable):
        raise XVoxelError(f'by is {names!r}. Give "volume", a response such as "compliance", or a list of features.')
    listed = [str(getattr(name, "name", name)) for name in names]
    for name in listed:
        if name not in volumes:
            raise XVoxelError(f"There is no active feature {name!r}. {suggestion(name, volumes)}")
    return [*listed, *largest_first(volumes)]


def largest_first(sizes: Mapping[str, float]) -> list[str]:
    """Sizes that are equal but for round-off keep their order."""
    return sorted(sizes, key=lambda name: -float(f"{sizes[name]:.6g}"))


def ranked(
    model: Model,
    separate: Model,
    wanted: Sequence[str],
    volumes: Mapping[str, float],
    effects: Mapping[str, float] | None,
) -> Levels:
    """The levels of `model`, whose features are all separate ones in `separate`.

    They come in the wanted order, with two exceptions. The core comes first: the main body, and what carries a load or
    a support. And a feature comes before those that are built from it.
    """
    tree = state_of(separate).tree
    carries = conditions_by_feature(separate)
    natures = {recipe.name: recipe.nature for recipe in active(tree)}
    adds = [name for name in (largest_first(volumes) if effects else wanted) if natures[name] == "add"]
    body = file_body(tree)
    core = with_sources(tree, [*(body or adds[:1]), *(name for name in carries if carries[name])])
    order = list(dict.fromkeys([*core, *(each for name in wanted for each in with_sources(tree, [name]))]))
    overruling = overruled_by(tree, order)
    details = (
        Detail(
            name=name,
            operation=natures[name],
            level=max(place + 1 - len(core), 0),
            volume=volumes[name],
            effect=None if effects is None or name in core else effects[name],
            carries=tuple(carries[name]),
            yields_to=overruling[name],
        )
        for place, name in enumerate(order)
        if name not in body[1:]
    )
    return Levels(tuple(details), model, tree)
