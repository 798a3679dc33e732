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
from ...cad.interop import shape_of, to_cadquery
from ...cad.solid import Solid
from ...errors import XVoxelError
from ...model.model import state_of
from ...model.parameters import Value
from .job import Row, SweepJob

_PATIENCE = 60  # seconds to wait for a first worker

# In a worker process: the sweep at hand, whose simulation makes each design an edit of the last.
_at_hand: dict[str, tuple[Simulation, SweepJob]] = {}
_turn = threading.Lock()  # a worker's threads share that simulation, and a solve uses all cores anyway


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
    cargo = _packed(sim, job)
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise XVoxelError(
            f"Cannot reach a scheduler at {scheduler}: {error}. Start one, or mend the address."
        ) from error
    count = 0
    try:
        with client:
            for found in _gathered(client, scheduler, cargo, job, designs):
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
    client: Any, scheduler: str, cargo: bytes, job: SweepJob, designs: Sequence[Mapping[str, Value]]
) -> Iterator[tuple[int, Row]]:
    from distributed import KilledWorker, as_completed

    try:
        client.wait_for_workers(1, _PATIENCE)
    except TimeoutError:
        raise XVoxelError(f"The scheduler at {scheduler} has no workers. Start one: dask worker {scheduler}") from None
    token = uuid.uuid4().hex
    shipped = client.submit(bytes, cargo, key=f"model-{token}")  # a task, so that it outlives the worker that has it
    numbers = {
        client.submit(_work, token, shipped, design, key=f"design-{token}-{number}", priority=-number): number
        for number, design in enumerate(designs)
    }
    for future in as_completed(list(numbers), loop=client.loop):
        number = numbers.pop(future)
        try:
            row = future.result()
        except KilledWorker:
            row = job.failed(designs[number], "Every worker that tried this design crashed.")
        yield number, row


def _work(token: str, cargo: bytes, design: Mapping[str, Value]) -> Row:
    with _turn:
        if token not in _at_hand:
            model, options, job = pickle.loads(cargo)
            _at_hand.clear()
            _at_hand[token] = Simulation(model, **options), job
        sim, job = _at_hand[token]
        return job.row(sim, design)


def _packed(sim: Simulation, job: SweepJob) -> bytes:
    """The model with its features' functions. Solids travel as shapes; what is derived from them is made anew."""
    import cloudpickle

    model = sim.model
    derived = {id(each) for each in state_of(model).derived()}

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, Solid):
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
