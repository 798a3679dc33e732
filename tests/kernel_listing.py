"""Records which kernels a solve calls, and with which types. `make kernels` writes the outcome to the package.

python tests/kernel_listing.py FILE
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
from numba import from_dtype, types

import xvoxel_occ as xv
from xvoxel_occ import threads
from xvoxel_occ.files import replacing
from xvoxel_occ.kernels import listing
from xvoxel_occ.kernels.dispatcher import StoredKernel

STUDY = Path(__file__).parents[1] / "samples" / "step_bracket.toml"


def described(kind):
    """The inverse of `listing.type_of`."""
    if isinstance(kind, types.BaseNamedTuple):
        return {listing.name_of(kind.instance_class): [described(field) for field in kind]}
    if isinstance(kind, types.BaseTuple):
        return [described(item) for item in kind]
    if isinstance(kind, types.Array):
        return f"{described(kind.dtype)} {kind.ndim} {kind.layout}{'' if kind.mutable else ' readonly'}"
    if isinstance(kind, types.Record):
        return min(
            f"{module.removeprefix('xvoxel_occ.')}.{name}"
            for module in list(sys.modules)
            if module.startswith("xvoxel_occ.")
            for name, value in vars(sys.modules[module]).items()
            if isinstance(value, np.dtype) and value.names and from_dtype(value) == kind
        )
    return str(kind)


def recorded():
    """It needs a new process, in which no kernel has been called."""
    threads.CORES = 2  # one core calls fewer kernels
    from xvoxel_occ.analyses.static.result import summary_of

    os.environ["XVOXEL_SOLVER"] = "portable"
    calls = {}
    stage = "deflection"
    compile_kernel = StoredKernel.compile

    def record(kernel, signature):
        calls.setdefault((listing.name_of(kernel), signature), stage)
        return compile_kernel(kernel, signature)

    StoredKernel.compile = record
    result = xv.read_study(STUDY).simulation.solve()
    stage = "stress"
    summary_of(result, ())
    for (name, signature), stage in calls.items():
        entry = listing.Entry(stage, name, [described(kind) for kind in signature])
        assert repr(entry.signature()) == repr(signature), f"The list cannot describe the arguments of {name}."
        yield entry


if __name__ == "__main__":
    with replacing(sys.argv[1]) as scratch:
        scratch.write_text("".join(f"{json.dumps(entry)}\n" for entry in recorded()), "utf-8")
