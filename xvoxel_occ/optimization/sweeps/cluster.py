"""Running a sweep's designs on a Dask cluster."""

import io
import pickle
import threading
import uuid
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from typing import Any

from ...analyses.simulation import Simulation, workspace_of
from ...cad.boolean_stages import Stages
from ...cad.faceted import Faceted
from ...cad.interop import shape_of, to_cadquery
from ...cad.solid import Solid
from ...errors import XVoxelError
from ...model.model import state_of
from ...model.parameters import Value
from .job import Row, SweepJob

# Seconds to wait for a first worker. One that was started with the sweep needs time to import the engine.
_WORKER_TIMEOUT = 60

# A worker process keeps the simulation of its current sweep, so that each design is an edit of the last.
_current_sweep: dict[str, tuple[Simulation, SweepJob]] = {}
# A worker's threads share that simulation, so they take turns. One solve uses all cores anyway.
_solving = threading.Lock()


def rows_from(
    scheduler: str, sim: Simulation, job: SweepJob, designs: Sequence[Mapping[str, Value]]
) -> Iterator[tuple[int, Row]]:
    """Each design's number and row, as they come. Dask gives a lost worker's designs to the others."""
    try:
        from distributed import Client
        from distributed.client import ClosedClientError
        from distributed.comm import CommClosedError
    except ImportError:
        raise XVoxelError('A scheduler needs Dask. Install it: pip install "dask[distributed]".') from None
    payload = _packed(sim, job)
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise XVoxelError(
            f"Cannot reach a scheduler at {scheduler}: {error}. Start one, or mend the address."
        ) from error
    count = 0
    try:
        with client:
            for found in _gathered(client, scheduler, payload, job, designs):
                yield found
                count += 1
    except (CancelledError, ClosedClientError, CommClosedError) as error:
        raise XVoxelError(
            f"The scheduler at {scheduler} was lost or cancelled the work, after {count} of {len(designs)} designs. "
            "If the sweep has a folder, those are in its sweep.csv. Start the scheduler, and run the sweep again."
        ) from error
    except (ImportError, OSError) as error:
        raise XVoxelError(
            f"The cluster cannot do the work: {error}. Keep the scheduler running, and install xvoxel-occ and the "
            "modules that the model imports on every machine."
        ) from error


def _gathered(
    client: Any, scheduler: str, payload: bytes, job: SweepJob, designs: Sequence[Mapping[str, Value]]
) -> Iterator[tuple[int, Row]]:
    from distributed import KilledWorker, as_completed

    try:
        client.wait_for_workers(1, _WORKER_TIMEOUT)
    except TimeoutError:
        raise XVoxelError(f"The scheduler at {scheduler} has no workers. Start one: dask worker {scheduler}") from None
    token = uuid.uuid4().hex
    # The model is sent as a task, so that Dask can restore it if the worker that has it is lost.
    model = client.submit(bytes, payload, key=f"model-{token}")
    numbers = {
        client.submit(_solve_design, token, model, design, key=f"design-{token}-{number}", priority=-number): number
        for number, design in enumerate(designs)
    }
    for future in as_completed(list(numbers), loop=client.loop):
        number = numbers.pop(future)
        try:
            row = future.result()
        except KilledWorker:
            row = job.empty_row(designs[number], "Every worker that tried this design crashed.")
        yield number, row


def _solve_design(token: str, payload: bytes, design: Mapping[str, Value]) -> Row:
    with _solving:
        if token not in _current_sweep:
            model, options, job = pickle.loads(payload)
            _current_sweep.clear()
            _current_sweep[token] = Simulation(model, **options), job
        sim, job = _current_sweep[token]
        return job.row(sim, design)


def _packed(sim: Simulation, job: SweepJob) -> bytes:
    """The model with its features' functions. Solids travel as shapes; what is derived from them is computed again."""
    import cloudpickle

    model = sim.model
    derived = {id(each) for each in state_of(model).derived()}

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, Solid) and not isinstance(item, Faceted):
                return _solid_of, (to_cadquery(item),)
            if isinstance(item, Stages):
                return Stages, ()
            return (type(None), ()) if id(item) in derived else super().reducer_override(item)

    stream = io.BytesIO()
    try:
        Packer(stream).dump((model, workspace_of(sim).arguments, job))
    except (pickle.PicklingError, TypeError) as error:
        raise XVoxelError(
            f"The model cannot be sent to workers: {error}. Make that object inside the feature that uses it."
        ) from error
    return stream.getvalue()


def _solid_of(shape: Any) -> Solid:
    return Solid(shape_of(shape))
