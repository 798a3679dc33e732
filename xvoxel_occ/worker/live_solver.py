"""Solving one part as it is edited."""

from ..analyses.simulation import Simulation
from ..analyses.static.result import Result, evaluation_of
from ..errors import XVoxelError
from ..model.design import Load, Support
from .protocol import Channel, Message
from .received_shapes import ReplayError
from .replica import Replica, simulation_of
from .result_message import preliminary_message, result_message

# The tessellated part may miss FreeCAD's exact volume by this fraction.
_VOLUME_TOLERANCE = 1e-3
# The same for the area of a support or a load, which may be one small curved face with few facets.
_AREA_TOLERANCE = 1e-2


class LiveSolver:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._replica = Replica()
        self._simulation: Simulation | None = None
        self._options: Message = {}  # of that simulation
        self._last_results: dict[str, Result] = {}  # only the last one, by the workbench's key for its design

    def solve(self, request: Message) -> Message:
        """Both stages in one answer, which is what the first released workbench asks for."""
        self._replica.receive(request)
        return result_message(self._solve(request))

    def solve_without_stress(self, request: Message) -> Message:
        self._replica.receive(request)
        return preliminary_message(self._solve(request))

    def refine_stress(self, request: Message) -> Message:
        """A cancel takes effect between two rounds of refinement, and leaves the simulation ready for the next edit."""
        return result_message(self._result_of(request))

    def probe(self, request: Message) -> Message:
        return {"value": vars(self._result_of(request).probe(request["at"]))}

    def reset(self) -> None:
        """After an unexpected error, what the simulation has kept for the next solve cannot be trusted."""
        self._simulation = None

    def _result_of(self, request: Message) -> Result:
        """A request about a result describes its design too, because the result may have been lost in a crash."""
        self._replica.receive(request)
        key = request["key"]
        return self._last_results[key] if key in self._last_results else self._solve(request)

    def _solve(self, request: Message) -> Result:
        self._replica.update(request)
        if self._simulation is None or self._options != request["simulation"]:
            self._simulation = simulation_of(self._replica.model, request, self._channel)
            self._options = request["simulation"]
        try:
            result = self._simulation.solve()
        except XVoxelError as error:
            # If the features replay wrongly, a face can seem to be gone or a piece to be loose. If that is not the
            # cause, the same error comes again when the part is sent as one solid.
            raise ReplayError(error) from error
        if len(request["tools"]) > 1:
            _check_volume(result, request["volume"])
            self._check_areas(result, request)
        self._last_results = {request["key"]: result}
        return result

    def _check_areas(self, result: Result, request: Message) -> None:
        solution = evaluation_of(result).solution
        domain = solution.domain
        conditions: list[Support | Load] = [*solution.design.supports, *solution.design.loads]
        for entry, condition in zip((*request["supports"], *request["loads"]), conditions, strict=True):
            if condition.region is None:
                continue
            area = domain.points(condition.region, condition.label).weights.sum() * domain.frame.size**2
            expected = self._replica.shapes[entry["faces"]["shape"]].faces.area
            if abs(area / expected - 1) > _AREA_TOLERANCE:
                raise ReplayError(
                    f"Its features give {condition.name} {area:.4g} mm², where FreeCAD has {expected:.4g} mm²."
                )


def _check_volume(result: Result, expected: float) -> None:
    if abs(result.volume / expected - 1) > _VOLUME_TOLERANCE:
        raise ReplayError(f"Its features give {result.volume:.6g} mm³, where FreeCAD has {expected:.6g} mm³.")
