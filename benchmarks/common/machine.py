"""What a benchmark runs on, and how much memory it takes."""

import multiprocessing
import os
import platform
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata
from pathlib import Path
from typing import Any

from xvoxel_occ.linear.factor import back_end


def description() -> str:
    named = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    processor = named[1] if named else platform.machine()
    installed = {package.name: package.version for package in metadata.distributions()}
    versions = ", ".join(f"{name} {installed[name]}" for name in ("xvoxel-occ", "ngsolve", "mlhp") if name in installed)
    return (
        f"Processor: {processor}. Cores: {len(os.sched_getaffinity(0))}. Load at the start: {os.getloadavg()[0]:.1f}. "
        f"Linear back end: {back_end().__module__.rpartition('.')[2]}. Versions: {versions}."
    )


def in_own_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def peak_memory() -> float:
    """The most that this process has held, in GB. `getrusage` would count what its parent held, too."""
    (kibibytes,) = re.findall(r"^VmHWM:\s*(\d+)", Path("/proc/self/status").read_text(), re.MULTILINE)
    return 1024 * int(kibibytes) / 1e9
