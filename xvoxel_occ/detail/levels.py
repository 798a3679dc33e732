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
from .features import active, carried, file_body, model_of, separated, with_sources, without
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
    whole = model_of(model, "levels_of_detail")
    apart = separated(whole)
    volumes = volumes_of(state_of(apart).tree)
    effects = None
    if not isinstance(by, str):
        return ranked(whole, apart, _listed(by, volumes), volumes, None)
    if by.strip() != "volume":
        sim = Simulation(whole, **(workspace_of(model).arguments if isinstance(model, Simulation) else {}))
        with Progress().following(sim) as progress:
            progress.task("Ranking the features")
            effects = effects_of(sim.solve(), by, volumes)
    return ranked(whole, apart, falling(effects or volumes), volumes, effects)


def _listed(names: Iterable[str], volumes: Mapping[str, float]) -> list[str]:
    """Those that are not listed follow by volume."""
    if not isinstance(names, Iterable):
        raise XVoxelError(f'by is {names!r}. Give "volume", a response such as "compliance", or a list of features.')
    listed = [str(getattr(name, "name", name)) for name in names]
    for name in listed:
        if name not in volumes:
            raise XVoxelError(f"There is no active feature {name!r}. {suggestion(name, volumes)}")
    return [*listed, *falling(volumes)]


def falling(sizes: Mapping[str, float]) -> list[str]:
    """Equals keep their order, whatever their round-off."""
    return sorted(sizes, key=lambda name: -float(f"{sizes[name]:.6g}"))


def ranked(
    model: Model, apart: Model, wanted: Sequence[str], volumes: Mapping[str, float], effects: Mapping[str, float] | None
) -> Levels:
    """In the wanted order, but for the core, which comes first, and features that others are built from."""
    tree = state_of(apart).tree
    carries = carried(apart)
    natures = {recipe.name: recipe.nature for recipe in active(tree)}
    adds = [name for name in (falling(volumes) if effects else wanted) if natures[name] == "add"]
    body = file_body(tree)
    core = with_sources(tree, [*(body or adds[:1]), *(name for name in carries if carries[name])])
    order = list(dict.fromkeys([*core, *(each for name in wanted for each in with_sources(tree, [name]))]))
    overruling = overruled_by(tree, order)
    details = (
        Detail(
            name,
            natures[name],
            max(place + 1 - len(core), 0),
            volumes[name],
            None if effects is None or name in core else effects[name],
            tuple(carries[name]),
            overruling[name],
        )
        for place, name in enumerate(order)
        if name not in body[1:]
    )
    return Levels(tuple(details), model, tree)
