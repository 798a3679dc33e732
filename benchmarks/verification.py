"""Solve every case that has an independent answer, and write docs/verification.md.

XVOXEL_PARTS=FOLDER python benchmarks/verification.py
"""

import json
import os
import statistics
import sys
from pathlib import Path
from typing import Any

import xvoxel_occ as xv
from xvoxel_occ.report.saving import write

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))

from blocks import SHOULDER_PEAKS, le10, shouldered_shaft  # noqa: E402

PAGE = """# Verification

`python benchmarks/verification.py` writes this page. The real parts are other people's STEP files, which are not in
this repository; `XVOXEL_PARTS` names their folder.

The expected values are NGSolve's, on curved tetrahedra of orders 3 to 5 and extrapolated, with the uncertainty given.
NAFEMS LE10 has a published value for the stress at its point D. All figures are differences from these, in percent.
Negative means too stiff or too low. The probe is the worst of a case's, as a share of its largest probe stress.

| Case | Accuracy | Unknowns | Compliance | Uncertainty | Estimated error | Displacement | Probe |
|---|---|---|---|---|---|---|---|
{rows}

{summary}

A peak stress is less exact than the compliance. This is that of a pulled shaft which steps from 30 to 16 mm across, at
default settings, against an axisymmetric solve of order 5 by NGSolve:

| Fillet, mm | Unknowns | Expected, MPa | Difference | Warns that the peak is not resolved |
|---|---|---|---|---|
{peaks}

The tests add closed forms for each kind of load and support, a patch test on a rotated block, the rates of convergence
of orders 1 to 3, and Howland's peak stress at a hole. [Method and limits](method.md) says what the estimate covers.
"""


def row(name: str, study: Path, expected: dict[str, Any], accuracy: float) -> tuple[str, int]:
    result = xv.Simulation(xv.read_study(study).model, accuracy=accuracy).solve()
    probes = expected.get("probes", [])
    misses = [result.probe(probe["at"]).von_mises - probe["von_mises"] for probe in probes]
    cells = [
        f"`{name}`",
        f"{100 * accuracy:g}",
        f"{result.dofs:,}",
        f"{100 * (result.compliance / expected['compliance'] - 1):+.2f}",
        f"{100 * expected['uncertainty']:.2f}",
        f"{100 * result.estimated_error:.2f}",
        f"{100 * (result.max_displacement / expected['max_displacement'] - 1):+.2f}",
        f"{100 * max(misses, key=abs) / max(probe['von_mises'] for probe in probes):+.1f}" if probes else "",
    ]
    line = "| " + " | ".join(cells) + " |"
    print(line, file=sys.stderr, flush=True)
    return line, result.dofs


def rows_of(answers: Path, studies: Path, accuracy: float) -> list[tuple[str, int]]:
    cases = json.loads(answers.read_text())
    return [row(name, studies / f"{name}.toml", expected, accuracy) for name, expected in cases.items()]


def peak_row(fillet: float, expected: float) -> str:
    result = xv.Simulation(shouldered_shaft(fillet)).solve()
    warns = "yes" if any("not resolved" in warning for warning in result.warnings) else "no"
    return f"| {fillet} | {result.dofs:,} | {expected} | {100 * (result.max_von_mises / expected - 1):+.1f} | {warns} |"


def main() -> None:
    cases = ROOT / "tests" / "reference"
    summary = "The real parts were not at hand."
    rows = rows_of(cases / "expected.json", cases, 0.02)
    if parts := os.environ.get("XVOXEL_PARTS"):
        real = rows_of(Path(parts, "expected.json"), Path(parts, "step"), 0.02)
        summary = f"The median of the real parts is {statistics.median(dofs for _, dofs in real):,} unknowns."
        rows += real
    plate = xv.Simulation(le10()).solve()
    miss = 100 * (plate.probe((2000, 0, 300)).stress[1] / -5.38 - 1)
    rows.append((f"| NAFEMS LE10 | 2 | {plate.dofs:,} | | | {100 * plate.estimated_error:.2f} | | {miss:+.1f} |", 0))
    rows += rows_of(cases / "expected.json", cases, 0.005)
    table = "\n".join(line for line, _ in rows)
    peaks = "\n".join(peak_row(*each) for each in SHOULDER_PEAKS.items())
    write(ROOT / "docs" / "verification.md", PAGE.format(rows=table, summary=summary, peaks=peaks))


if __name__ == "__main__":
    main()
