"""Solving one part as it is edited."""

from ..analyses.simulation import Simulation
from ..analyses.static.result import Result, evaluation_of
from ..errors import XVoxelError
from ..model.design import Load, Support
from .packing import packed
from .replica import Replica, Unfit, simulation_of
from .wire import Message, Wire

# What facets may miss of FreeCAD's own figures.
_VOLUME = 1e-3
_AREA = 1e-2


class Live:
    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self._replica = Replica()
        self._sim: Simulation | None = None
        self._options: Message = {}
        self._last: tuple[str, Result] | None = None  # with the workbench's key for it

    def solve(self, request: Message) -> Message:
        return packed(self._solved(request))

    def probe(self, request: Message) -> Message:
        """The request describes the design too, since a crash may have lost its result."""
        self._replica.receive(request)
        result = self._last[1] if self._last and self._last[0] == request["key"] else self._solved(request)
        return {"value": vars(result.probe(request["at"]))}

    def forget(self) -> None:
        """After a fault, trust nothing that was kept for the next solve."""
        self._sim = None

    def _solved(self, request: Message) -> Result:
        self._replica.receive(request)
        self._replica.update(request)
        if self._sim is None or self._options != request["simulation"]:
            self._sim = simulation_of(self._replica.model, request, self._wire)
            self._options = request["simulation"]
        try:
            result = self._sim.solve()
        except XVoxelError as error:
            # Where the features replay wrongly, a face can seem gone or a piece loose. If not, the error comes again.
            raise Unfit(error) from error
        if len(request["tools"]) > 1:
            self._check(request, result)
        self._last = request["key"], result
        return result

    def _check(self, request: Message, result: Result) -> None:
        if abs(result.volume / request["volume"] - 1) > _VOLUME:
            raise Unfit(f"Its features give {result.volume:.6g} mm³, where FreeCAD has {request['volume']:.6g} mm³.")
        design = evaluation_of(result).solution.design
        site = evaluation_of(result).solution.domain
        places = [entry["faces"] for entry in (*request["supports"], *request["loads"])]
        conditions: list[Support | Load] = [*design.supports, *design.loads]
        for place, condition in zip(places, conditions, strict=True):
            if condition.region is not None:
                area = site.points(condition.region, condition.label).weights.sum() * site.frame.size**2
                picked = self._replica.shapes[place["shape"]].faces.area
                if abs(area / picked - 1) > _AREA:
                    raise Unfit(
                        f"Its features give {condition.name} {area:.4g} mm², where FreeCAD has {picked:.4g} mm²."
                    )
