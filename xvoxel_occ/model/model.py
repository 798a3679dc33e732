"""The model that users edit."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import count
from types import MappingProxyType
from typing import Any, Literal, Self, TypeVar, overload

from ..cad.files.fragments import FragmentWarning
from ..cad.interop import CadShape, to_cadquery
from ..errors import XVoxelError
from ..paths import path_of
from .conditions import Condition, Kind
from .faces.regions import combined, region_of
from .faces.selection import Selection, widenings_of
from .faces.within import Within, surface_of
from .feature_tree import Recipe
from .handles import ConditionHandle, SelectionHandle, condition_behind, selection_behind
from .imported import Imported
from .load_arguments import make_load, make_mass
from .material import Material, as_material
from .parameters import Formula, Parameter
from .state import ModelState
from .support_arguments import make_support
from .wording import suggestion

Function = Callable[..., Any]
_F = TypeVar("_F", bound=Function)


@dataclass(frozen=True)
class Feature:
    """A feature of a model, to select on or to name in an edit."""

    name: str
    _state: ModelState = field(repr=False)

    def faces(self, selector: Any = None, *, at: Any = None, alone: bool = False) -> SelectionHandle:
        """What survives, on the part's surface, of these faces of the feature; of all of them if none is named."""
        return SelectionHandle(self._state.select(self.name, "faces", selector, at, alone))

    def edges(self, selector: Any = None, *, at: Any = None) -> SelectionHandle:
        """What survives, on the part's surface, of these edges of the feature."""
        return SelectionHandle(self._state.select(self.name, "edges", selector, at))


class Model:
    """A part as parameters and an ordered list of features, with its supports and loads.

    An edit that fails raises `XVoxelError` and changes nothing.
    """

    def __init__(self, material: Material | str | None = None) -> None:
        self._state = ModelState(None if material is None else as_material(material))

    def __copy__(self) -> Self:
        """A model that can be edited on its own. All that the state holds is immutable, so nothing is rebuilt."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), _state=copy(self._state))
        return other

    @property
    def material(self) -> Material | None:
        """The material of the features that have none of their own."""
        return self._state.tree.material

    @material.setter
    def material(self, material: Material | str) -> None:
        self._state.adopt(self._state.tree.rebuilt(material=as_material(material)))

    @property
    def parameters(self) -> Mapping[str, float | Any]:
        """Every parameter's value, driven and recognised ones included. A vector is a tuple."""
        recognised_parameters = {name: each.value for name, each in self._state.tree.recognised_parameters().items()}
        return MappingProxyType(recognised_parameters | dict(self._state.tree.values))

    def parameter(self, name: str, value: Any, *, min: Any = None, max: Any = None) -> None:
        """Define a number or a vector that features can name. With bounds, it is a variable of an optimisation.

        Given the name of a recognised dimension, it sets that and its bounds.
        """
        if isinstance(name, str) and name in self._state.tree.recognised_parameters(name):
            self._state.change({name: self._state.tree.parameter(name).at(value).between(min, max)})
            return
        self._state.check_new(name)
        self._state.define(name, Parameter.declared(name, value).between(min, max).checked())

    @overload
    def driven(self, function: _F, *, name: str | None = None) -> _F: ...
    @overload
    def driven(self, *, name: str | None = None) -> Callable[[_F], _F]: ...
    def driven(self, function: Function | None = None, *, name: str | None = None) -> Any:
        """Define a parameter as a function of the parameters that its arguments name."""
        if function is None:
            return lambda function: self.driven(function, name=name)
        name = self._name_for(function, name)
        formula = Formula.bind(function, f"Driven parameter {name!r}", name, self._state.tree.parameters)
        self._state.define(name, formula)
        return function

    @overload
    def add(
        self, function: Function, *, name: str | None = None, material: Material | str | None = None
    ) -> Feature: ...
    @overload
    def add(
        self, *, name: str | None = None, material: Material | str | None = None
    ) -> Callable[[Function], Feature]: ...
    def add(
        self, function: Function | None = None, *, name: str | None = None, material: Material | str | None = None
    ) -> Any:
        """Add the solid that the function returns. Its arguments name parameters or earlier features."""
        return self._feature("add", function, name, None if material is None else as_material(material))

    @overload
    def cut(self, function: Function, *, name: str | None = None) -> Feature: ...
    @overload
    def cut(self, *, name: str | None = None) -> Callable[[Function], Feature]: ...
    def cut(self, function: Function | None = None, *, name: str | None = None) -> Any:
        """Remove the solid that the function returns."""
        return self._feature("cut", function, name)

    @overload
    def intersect(self, function: Function, *, name: str | None = None) -> Feature: ...
    @overload
    def intersect(self, *, name: str | None = None) -> Callable[[Function], Feature]: ...
    def intersect(self, function: Function | None = None, *, name: str | None = None) -> Any:
        """Keep only what is inside the solid that the function returns."""
        return self._feature("intersect", function, name)

    @overload
    def modify(self, function: Function, *, name: str | None = None) -> Feature: ...
    @overload
    def modify(self, *, name: str | None = None) -> Callable[[Function], Feature]: ...
    def modify(self, function: Function | None = None, *, name: str | None = None) -> Any:
        """Replace the body so far, which is the function's first argument, with what it returns."""
        return self._feature("modify", function, name)

    def set(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> None:
        """Change parameters, and rebuild the features that depend on them."""
        if not isinstance(values, Mapping | None):
            raise XVoxelError(f'set was given {values!r}. Write set(radius=9) or set({{"hole1.diameter": 9}}).')
        given = {**(values or {}), **more}
        self._state.change({name: self._state.tree.parameter(name).at(value) for name, value in given.items()})

    def suppress(self, name: str | Feature) -> None:
        """Leave a feature out until it is restored. The loads and supports on it are kept."""
        self._state.set_suppressed(self._recipe(name), True)

    def restore(self, name: str | Feature) -> None:
        """Bring a suppressed feature back."""
        self._state.set_suppressed(self._recipe(name), False)

    def remove(self, name: str | Feature | ConditionHandle) -> None:
        """Delete a feature, a support, a load or a point mass, given as itself or by name."""
        given = condition_behind(name) if isinstance(name, ConditionHandle) else None
        left = tuple(each for each in self._state.conditions if each is not given and each.name != name)
        if len(left) < len(self._state.conditions):
            self._state.set_conditions(left)
            return
        if isinstance(name, ConditionHandle):
            raise XVoxelError(f"{name!r} is not in this model. It may have been removed already.")
        if isinstance(name, str) and name not in self._state.tree.built and not self._state.recognised(name):
            known = [*self._state.tree.built, *(each.name for each in self._state.conditions)]
            raise XVoxelError(f"There is no feature, support or load {name!r}. {suggestion(name, known)}")
        gone = self._recipe(name)
        recipes = [recipe for recipe in self._state.tree.recipes if recipe is not gone]
        self._state.rearrange(recipes, f"remove {gone.name!r}")

    def move(self, name: str | Feature, *, before: str | Feature | None = None) -> None:
        """Put a feature before another, or last."""
        moved = self._recipe(name)
        following = None if before is None else self._recipe(before)
        if moved is not following:
            recipes = [recipe for recipe in self._state.tree.recipes if recipe is not moved]
            recipes.insert(len(recipes) if following is None else recipes.index(following), moved)
            self._state.rearrange(recipes, f"move {moved.name!r} there")

    def faces(self, selector: Any = None, *, at: Any = None, alone: bool = False) -> SelectionHandle:
        """Faces of the whole part, by a selector, a point or a recognised feature's name. They follow edits.

        A point takes the nearest face with the faces that continue its surface; with `alone`, that face only.
        """
        if at is None and not alone and (named := self._state.recognised(selector)):
            return SelectionHandle(named)
        return SelectionHandle(self._state.select(None, "faces", selector, at, alone))

    def edges(self, selector: Any = None, *, at: Any = None) -> SelectionHandle:
        """Edges of the whole part, by a CadQuery selector or by a point."""
        return SelectionHandle(self._state.select(None, "edges", selector, at))

    def support(
        self,
        faces: Any,
        fix: str = "xyz",
        *,
        displacement: Any = None,
        mean: bool = False,
        stiffness: Any = None,
        within: Any = None,
        name: str | None = None,
    ) -> ConditionHandle:
        """Hold faces or edges along some of "xyz", along the "normal", as a "pin" that may turn, or by "contact".

        With `mean`, only their mean motion is held, so they may tilt. With `stiffness`, a total in N/mm, springs hold
        them. `within` is a region that cuts out a patch: a solid, `{center, radius}` or `{min, max}`.
        """
        name = self._condition_name("support", name)
        return self._attach(make_support(name, selection_on(self, faces), fix, displacement, mean, stiffness), within)

    def load(
        self,
        faces: Any = None,
        *,
        force: Any = None,
        traction: Any = None,
        pressure: Any = None,
        bearing: Any = None,
        moment: Any = None,
        acceleration: Any = None,
        spin: Any = None,
        axis: Any = None,
        at: Any = None,
        within: Any = None,
        case: str | Sequence[str] = "default",
        name: str | None = None,
    ) -> ConditionHandle:
        """Apply one kind of load. `force`, `bearing` and `moment` are totals; a force may act from a point `at`.

        `spin` is in rpm, about the `axis` through `at`. `within` is as for a support. `case` is the name of a load
        case, a list of names, or "*" for every case.
        """
        given: dict[Kind, Any] = {"force": force, "traction": traction, "pressure": pressure, "bearing": bearing}
        given |= {"moment": moment, "acceleration": acceleration, "spin": spin}
        selection = None if faces is None else selection_on(self, faces)
        return self._attach(make_load(self._condition_name("load", name), selection, given, at, axis, case), within)

    def mass(self, faces: Any, mass: Any, *, at: Any = None, name: str | None = None) -> ConditionHandle:
        """Hang a point mass, in kg, on faces: at their centre, or `at` a point. It has weight and inertia."""
        return self._attach(make_mass(self._condition_name("mass", name), selection_on(self, faces), mass, at), None)

    def shape(self) -> CadShape:
        """The part as a CadQuery shape."""
        return to_cadquery(self._state.solid())

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the part as STEP, IGES, BREP or STL, by the file's extension. Tiny loose fragments are left out."""
        for note in self._state.export(path_of(path)):
            warnings.warn(note, FragmentWarning, stacklevel=2)

    def _attach(self, condition: Condition, within: Any) -> ConditionHandle:
        if within is not None:
            if condition.selection is None or condition.selection.edges:
                raise XVoxelError(f"{condition.label} has within=, which cuts faces. Give faces, or leave it out.")
            tree = self._state.tree
            faces = region_of(condition.selection, tree, condition.label, False).faces
            condition = replace(condition, within=Within.on(surface_of(within, condition.label), tree, faces))
        return ConditionHandle(self._state.attach(condition))

    def _name_for(self, function: Function, name: str | None) -> str:
        if not callable(function):
            raise XVoxelError(f"{function!r:.60} is not a function. Give one, such as lambda: shape, with name=.")
        found = getattr(function, "__name__", "<lambda>") if name is None else name
        if found == "<lambda>":
            raise XVoxelError("This function has no name of its own. Give it one with name=.")
        self._state.check_new(found)
        return found

    def __repr__(self) -> str:
        features = len(self._state.tree.recipes)
        parameters = len(self._state.tree.parameters)
        return f"<Model: features {features}, parameters {parameters}>"

    def _feature(
        self,
        nature: Literal["add", "cut", "intersect", "modify"],
        function: Function | None,
        name: str | None,
        material: Material | None = None,
    ) -> Any:
        if function is None:
            return lambda function: self._feature(nature, function, name, material)
        name = self._name_for(function, name)
        tree = self._state.tree
        formula = Formula.bind(function, f"Feature {name!r}", name, tree.parameters, tree.built, nature == "modify")
        self._state.rearrange([*tree.recipes, Recipe(name, nature, formula, material)], f"add {name!r}")
        return Feature(name, self._state)

    def _recipe(self, feature: str | Feature) -> Recipe:
        """The recipe of a feature. A recognised one is first taken out of the CAD file's solid."""
        if isinstance(feature, Feature) and feature != Feature(feature.name, self._state):
            raise XVoxelError(f"Feature {feature.name!r} belongs to another model. Give one of this model's.")
        name = feature.name if isinstance(feature, Feature) else feature
        if not isinstance(name, str):
            raise XVoxelError(f"{name!r:.60} is not a feature. Give one feature, or its name.")
        imported = self._state.tree.imported
        if name not in self._state.tree.built and isinstance(imported, Imported) and self._state.recognised(name):
            found = imported.catalog.features.get(name)
            if found is None or found.tool is None:
                raise XVoxelError(f"{name!r} cannot be taken out of the part as a whole. Set its dimensions instead.")
            if name not in imported.extracted:
                self._state.adopt(imported.with_parameters(self._state.tree, [f"{name}.{next(iter(found.values))}"]))
        return self._state.tree.recipe(name)

    def _condition_name(self, noun: str, name: str | None) -> str:
        if name is None:
            taken = self._state.names()
            return next(f"{noun} {number}" for number in count(1) if f"{noun} {number}" not in taken)
        self._state.check_new(name)
        return name


def state_of(model: Model) -> ModelState:
    """The interface for the other packages. Users see only the `Model`."""
    return model._state  # noqa: SLF001


def selection_on(model: Model, given: Any) -> Selection:
    """The selection that a user means by a handle, a feature, or a list of them."""
    state = state_of(model)
    if isinstance(given, list | tuple) and given:
        parts = [selection_on(model, each) for each in given]
        return replace(combined(parts, state.tree, state.view), widenings=widenings_of(parts))
    if isinstance(given, Feature):
        given = given.faces()
    if not isinstance(given, SelectionHandle):
        raise XVoxelError(f'{given!r:.60} is not a selection. Give one such as model.faces(">X"), or a list of them.')
    selection = selection_behind(given)
    if selection.owner is not state:
        raise XVoxelError(f"{selection.label} was selected on another model. Select on this one.")
    return selection
