"""Solve every case that has an independent answer, and write docs/verification.md.

XVOXEL_PARTS=FOLDER python benchmarks/verification.py
"""

import json
import os
import statistics
import sys
from itertools import product
from pathlib import Path
from typing import Any

import xvoxel_occ as xv
from xvoxel_occ.report.saving import write

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))

from blocks import le10  # noqa: E402
from stress_parts import NOTCHED, PARAMETRIC, PARTS, SHARP, answers  # noqa: E402

PAGE = """# Verification

`python benchmarks/verification.py` writes this page. The real parts are other people's STEP files, which are not in
this repository; `XVOXEL_PARTS` names their folder.

## Compliance

The expected values are NGSolve's, on curved tetrahedra of orders 3 to 5 and extrapolated, with the uncertainty given.
NAFEMS LE10 has a published value for the stress at its point D. All figures are differences from these, in percent.
Negative means too stiff or too low. The probe is the worst of a case's, as a share of its largest probe stress.

| Case | Accuracy | Unknowns | Compliance | Uncertainty | Estimated error | Displacement | Probe |
|---|---|---|---|---|---|---|---|
{rows}

{summary}

## Stress

These are the errors of the [design stress](stress.md) in percent, with `stress_error` in brackets. Each part is solved
upright, and turned by 37 degrees about (1, 2, 3). The expected values are NGSolve's: shafts are solved on their
meridian, and the others on curved elements that are graded towards the spot. The last three parts have sharp edges.
The constants of the method were chosen on other sizes of such parts, but its faults were sought on these too.

| Part | Expected, MPa | Uncertainty | Upright | Turned | Upright, at 0.5 % | Turned, at 0.5 % |
|---|---|---|---|---|---|---|
{stresses}

{stress_summary}

The next table compares the gradient of the design stress with central differences of NGSolve's answers, on six parts.
The first and the last showed faults that were then mended, and the others played no part in the method.
Each miss is in percent of the part's largest derivative.

| Part | Miss by dimension |
|---|---|
{gradients}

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
    return _line(cells), result.dofs


def rows_of(answers: Path, studies: Path, accuracy: float) -> list[tuple[str, int]]:
    cases = json.loads(answers.read_text())
    return [row(name, studies / f"{name}.toml", expected, accuracy) for name, expected in cases.items()]


def stress_row(name: str) -> tuple[str, list[float]]:
    answer = answers()[name]
    cells = [f"`{name}`", f"{answer['design_stress']:.4g}", f"{100 * answer['uncertainty']:.2f}"]
    errors = []
    for accuracy, turned in product((0.02, 0.005), (False, True)):
        result = xv.Simulation(PARTS[name].model(turned), accuracy=accuracy).solve()
        errors.append(100 * (result.design_stress / answer["design_stress"] - 1))
        cells.append(f"{errors[-1]:+.1f} ({100 * result.stress_error:.1f})")
    return _line(cells), errors


def gradient_row(name: str) -> str:
    answer = answers()[name]
    result = xv.Simulation(PARTS[name].model(), averaging_radius=answer["averaging_radius"]).solve()
    ours = result.gradient("design_stress")
    largest = max(map(abs, answer["gradient"].values()))
    misses = [f"{each} {100 * (ours[each] - value) / largest:+.1f}" for each, value in answer["gradient"].items()]
    return _line([f"`{name}`", ", ".join(misses)])


def _line(cells: list[str]) -> str:
    line = "| " + " | ".join(cells) + " |"
    print(line, file=sys.stderr, flush=True)
    return line


def stress_sections() -> dict[str, str]:
    rows = [stress_row(name) for name in (*NOTCHED, *SHARP)]
    usual = [abs(error) for _, errors in rows for error in errors[:2]]
    fine = [abs(error) for _, errors in rows for error in errors[2:]]
    summary = (
        f"At default settings the median error is {statistics.median(usual):.1f} % and the largest {max(usual):.1f} %. "
        f"At an accuracy of 0.5 % they are {statistics.median(fine):.1f} % and {max(fine):.1f} %."
    )
    gradients = "\n".join(map(gradient_row, PARAMETRIC))
    return {"stresses": "\n".join(line for line, _ in rows), "stress_summary": summary, "gradients": gradients}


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
    write(ROOT / "docs" / "verification.md", PAGE.format(rows=table, summary=summary, **stress_sections()))


if __name__ == "__main__":
    main()
