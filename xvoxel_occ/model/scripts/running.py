"""Running a script: once to find its part and its parameters, and again for each edit."""

import ast
import sys
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import nullcontext, redirect_stdout
from functools import cached_property, partial
from importlib import invalidate_caches
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from ...cad.cut_tracing import Trace, dummy_tool
from ...cad.files.bodies import listed
from ...cad.interop import is_builder
from ...cad.overlaps import overlaps
from ...cad.solid import Solid
from ...cad.steps.reuse import StepReuse
from ...cad.topology import copied, is_same_size
from ...errors import XVoxelError
from ..model import Model, state_of
from ..text import read_text
from ..wording import failure
from . import parameters
from .bodies import ScriptBodies
from .lineage import Lineage
from .outputs import HOOK as OUTPUT_HOOK
from .outputs import Output, OutputKind, OutputLocation, Recorder, Rewriter
from .parameters import Dimensions
from .parts import PartChoice, choose, solids_in

# The script runs under the module name that CQ-editor gives it.
_NAME = "__cq_main__"
# The modules that the last script imported from its folder. They are forgotten before each run. Otherwise they would
# hide another script's modules of the same names, and their own edited files.
_neighbours: dict[str, Path] = {}

_Solids = tuple[Solid, Solid | None]  # a body, and what is cut from it


def read_script(path: Path, wanted: Sequence[str] | None = None) -> tuple[Model, ScriptBodies]:
    """The script's `model`; or an ordinary script as features, whose top-level dimensions are parameters.

    Also all the solids of an ordinary script, of which the model has the wanted ones.
    """
    program = _Program(path)
    run = program.run({})
    while not isinstance(run.namespace.get("model"), Model) and program.enable_more(run):
        run = program.run({})
    if isinstance(run.namespace.get("model"), Model):
        if wanted is not None:
            raise XVoxelError(
                f"{path} defines `model`, which has features and no list of solids. Leave out bodies, and suppress the "
                "features that you do not want."
            )
        return run.namespace["model"], ScriptBodies({}, {})
    choice = choose(run.outputs, program.lineage, path.name, wanted is None)
    stated = [each.value for each in run.outputs if each.location.kind in (OutputKind.SHOW_OBJECT, OutputKind.RESULT)]
    outputs = choice.among(run.outputs) if choice else []
    shapes = [each.value for each in outputs] or stated  # these hold no solid, and are refused with the reason
    if not shapes:
        raise XVoxelError(
            f"{path} gives no part. Define `model`, or assign the solid to `result`, or show or export it."
        )
    try:
        bodies = ScriptBodies.of(outputs)
        picked = {} if wanted is None else bodies.only(wanted)
        shapes = list(picked.values()) or shapes
        body, cuts = run.trace.divided(shapes)
        if cuts and body.shared_surfaces(cuts):  # the engine would need finer facets for them
            body, cuts = Trace().divided(shapes)
    except XVoxelError as error:
        raise XVoxelError(f"Cannot use the result of {path}: {error}.") from error
    assert choice is not None

    model = Model()
    state_of(model).note(*choice.notes)
    if found := overlaps({name: copied(solid) for name, solid in picked.items()}):
        state_of(model).note(
            f"The chosen solids of {path.name} are fused into one part, but {listed(map(str, found))}."
        )
    for name, value in program.dimensions.declared(run.namespace).items():
        if name in program.dimensions.plain or name not in ("base", "cuts"):  # studies name the features so
            model.parameter(name, value)
    values = dict(state_of(model).tree.values)
    script = _Script(program, _Part(choice, wanted, len(bodies.shapes)), values, body, cuts)
    model.add(script.body, name="base" if "base" not in values else "base solid")
    if cuts:
        model.cut(script.cuts, name="cuts" if "cuts" not in values else "final cuts")
    return model, bodies


class _Run(NamedTuple):
    namespace: dict[str, Any]
    outputs: list[Output]
    trace: Trace  # the cuts that it made
    has_skipped: bool  # whether it left arguments of `show` or of an export unevaluated


class _Program:
    """A script, rewritten to take other dimensions and to record its outputs."""

    def __init__(self, path: Path) -> None:
        self._path = path
        rewriter = Rewriter()
        try:
            module = ast.parse(read_text(path), str(path))
            self.lineage = Lineage(module)
            module = rewriter.visit(module)
            self.dimensions = Dimensions.hooked_into(module)
            self._code = compile(ast.fix_missing_locations(module), str(path), "exec")
        except SyntaxError as error:
            raise XVoxelError(
                f"{path} has a syntax error at line {error.lineno}: {error.msg}. Mend that line."
            ) from error
        except (RecursionError, MemoryError):
            raise XVoxelError(f"{path} has a statement that is too long or too deeply nested. Divide it.") from None
        self._locations = rewriter.locations
        self._has_main = rewriter.has_main
        self._shows_all = rewriter.shows_all
        self._evaluates_calls = False
        self._as_main = False

    def enable_more(self, run: _Run) -> bool:
        """If the run has not given the part, let the next ones do more of the script. Return whether to run again."""
        kinds = {each.location.kind for each in run.outputs if solids_in(each.value)}
        if kinds & {OutputKind.SHOW_OBJECT, OutputKind.RESULT}:
            return False
        if run.has_skipped:
            self._evaluates_calls = True
            return True
        if kinds <= {OutputKind.VARIABLE} and self._has_main and not self._as_main:
            self._as_main = True
            self._evaluates_calls = True
            return True
        return False

    def run(self, values: Mapping[str, float], traced: bool = True) -> _Run:
        trace = Trace()
        recorder = Recorder(self._locations, self._evaluates_calls, self._as_main)
        script = ModuleType(_NAME)
        namespace = vars(script)
        namespace["__file__"] = str(self._path.resolve())
        namespace |= {"show_object": recorder.show_object, "log": print, "debug": lambda *_, **__: None}
        namespace |= {OUTPUT_HOOK: recorder, parameters.HOOK: partial(self.dimensions.value, values)}
        arguments = sys.argv
        if self._as_main:  # it may read its command line
            sys.argv = [str(self._path)]
        try:
            with trace.recording() if traced else nullcontext():
                _execute(self._code, script, self._path)
        finally:
            sys.argv = arguments
        outputs = list(recorder.outputs)
        for name, value in namespace.items():
            if name == "result" or self._shows_all or is_builder(value):
                outputs.append(
                    Output(
                        OutputLocation(
                            OutputKind.RESULT if name == "result" else OutputKind.VARIABLE, name, 0, (name,)
                        ),
                        value,
                    )
                )
        recorder.outputs.clear()  # the functions of a `model` keep the recorder, and take it to a cluster's workers
        return _Run(namespace, outputs, trace, recorder.has_skipped)


class _Part(NamedTuple):
    """How the part is found among the outputs of each run."""

    choice: PartChoice
    wanted: Sequence[str] | None
    first_count: int  # of the solids

    def shapes(self, outputs: Sequence[Output]) -> list[Any]:
        among = self.choice.among(outputs)
        if self.wanted is None:
            return [each.value for each in among]
        bodies = ScriptBodies.of(among)
        bodies.check_numbers(self.first_count, self.wanted)
        return list(bodies.only(self.wanted).values())


class _Script:
    """The functions of a script's two features. They share one run of the script for each design."""

    def __init__(
        self, program: _Program, part: _Part, values: Mapping[str, Any], body: Solid, cuts: Solid | None
    ) -> None:
        self._program = program
        self._part = part
        self._is_divided = cuts is not None
        self._values = values
        self._solids = (body, cuts)
        self._start = (values, self._solids)

    def body(self, **values: float) -> Solid:
        return self._at(values)[0]

    def cuts(self, **values: float) -> Solid:
        body, cuts = self._at(values)
        return cuts or dummy_tool(body)

    def _at(self, values: Mapping[str, float]) -> _Solids:
        if values != self._values:
            self._solids = self._with_stored_steps(values) or self._built(values)
            self._values = values
        return self._solids

    def _built(self, values: Mapping[str, float]) -> _Solids:
        run = self._program.run(values, self._is_divided)
        return run.trace.divided(self._part.shapes(run.outputs))

    def _with_stored_steps(self, values: Mapping[str, float]) -> _Solids | None:
        if self._originals is None or (found := self._reusing(values)) is None:
            return None
        body, cuts = found
        return self._originals.get(body, body), cuts and self._originals.get(cuts, cuts)

    @cached_property
    def _originals(self) -> dict[Solid, Solid] | None:
        """The solids that the script was read with, by those that stored steps give. None if they are not alike.

        Storing a shape changes its last digits, and that can be enough to make a difficult fillet fail.
        """
        values, originals = self._start
        found = self._reusing(values)
        if found is None or (found[1] is None) != (originals[1] is None):
            return None
        pairs = {new: old for new, old in zip(found, originals, strict=True) if new and old}
        alike = (
            len(new.planar) == len(old.planar) and is_same_size(new.shape, old.shape) for new, old in pairs.items()
        )
        return pairs if all(alike) else None

    def _reusing(self, values: Mapping[str, float]) -> _Solids | None:
        """None if this fails or may be wrong. The script is then run on its own, which also gives the true error."""
        reuse = StepReuse()
        try:
            with reuse.active():
                found = self._built(values)
        except XVoxelError:
            return None
        if reuse.is_faithful:
            return found
        self._originals = None  # or each later edit would run the script twice
        return None


def _execute(code: CodeType, script: ModuleType, path: Path) -> None:
    folder = str(path.resolve().parent)
    for name in _neighbours:
        sys.modules.pop(name, None)
    _neighbours.clear()
    invalidate_caches()
    sys.modules[_NAME] = script  # dataclasses look their module up
    known = set(sys.modules)
    sys.path.insert(0, folder)
    try:
        with redirect_stdout(sys.stderr):  # standard output is kept for results
            exec(code, vars(script))
    except (Exception, SystemExit) as error:
        reason = failure(error, str(path)).removeprefix("XVoxelError ")
        raise XVoxelError(f"The script {path} stopped: {reason}{'' if reason.endswith('?') else '.'}") from error
    finally:
        sys.modules.pop(_NAME, None)  # or its functions would go to a cluster's workers by name alone
        sys.path.remove(folder)
        _neighbours.update(_found_in(Path(folder), sys.modules.keys() - known))


def _found_in(folder: Path, names: Set[str]) -> Iterator[tuple[str, Path]]:
    """The newly imported modules that lie beside the script, but not those of an environment below its folder."""
    for name in names:
        top = name.partition(".")[0]
        file = getattr(sys.modules[name], "__file__", None)
        if top in names and file and (Path(file).is_relative_to(folder / top) or Path(file) == folder / f"{top}.py"):
            yield name, Path(file)


def imported_files() -> list[Path]:
    """The files that the last script imported from its own folder."""
    return list(_neighbours.values())
