"""A bracket on two bolts against a wall, and a lug on a rigid pin, against NGSolve.

python benchmarks/contact.py
"""

import argparse
import sys
import time
from collections.abc import Iterator
from itertools import chain
from math import isclose
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).parents[1] / "tests"))

import cadquery as cq
import contact_parts as parts
from common.tables import table
from peers.contact_problem import Problem

import xvoxel_occ as xv
from xvoxel_occ.analyses.static.result import evaluation_of
from xvoxel_occ.domain.conditions.contact import contact_points, pressures_of

# The peer solves at both, and their difference is its uncertainty.
ORDERS = (2, 3)


def at(value: float, wanted: float) -> bool:
    return isclose(value, wanted, abs_tol=1e-6)


def half_bracket() -> Problem:
    faces = {
        "contact": lambda x, y, z: at(x, 0),
        "loaded": lambda x, y, z: at(x, 70),
        "fixed": lambda x, y, z: at(x, 4) and abs(y - 15) < 5 and abs(z - 60) < 5,
        "no_y": lambda x, y, z: at(y, 0),
    }
    shape = parts.bracket_shape().intersect(cq.Workplane().box(200, 200, 200, centered=(True, False, True)))
    traction = (0, 0, -parts.BRACKET_LOAD / (60 * 8))
    return Problem(shape, faces, lambda x, y, z: (-1, 0, 0), traction, parts.MODULUS, parts.POISSON, 6)


def quarter_lug() -> Problem:
    faces = {
        "loaded": lambda x, y, z: at(x, -50),
        "no_y": lambda x, y, z: at(y, 0),
        "no_z": lambda x, y, z: at(z, 0),
        "contact": lambda x, y, z: at(z, 2) and x**2 + y**2 < 64,
    }
    shape = parts.lug_shape().intersect(cq.Workplane().box(200, 200, 200, centered=(True, False, False)))
    traction = (-parts.LUG_LOAD / (32 * 8), 0, 0)
    return Problem(shape, faces, lambda x, y, z: (-x, -y, 0), traction, parts.MODULUS, parts.POISSON, 3)


def rows(name: str, model: xv.Model, load: float, problem: Problem, copies: int) -> Iterator[tuple[Any, ...]]:
    from peers import contact

    for order in ORDERS:
        answer = contact.solve(problem, order)
        figures = f"{answer.deflection:.5g}", f"{copies * answer.force:.5g}", f"{answer.touching:.1%}"
        yield name, f"NGSolve, order {order}", copies * answer.unknowns, *figures, "", ""
    start = time.perf_counter()
    result = xv.Simulation(model).solve()
    seconds = time.perf_counter() - start
    solution = evaluation_of(result).solution
    (case,) = solution.cases.values()
    dirichlet = case.discretisation.dirichlet
    pressures = pressures_of(dirichlet, case.support_tractions.tractions)[contact_points(solution.design, dirichlet)]
    (reaction,) = (each for each in result.reactions.values() if each.touching is not None)
    figures = f"{result.compliance / load:.5g}", f"{reaction.force[0]:.5g}", f"{reaction.touching:.1%}"
    yield name, "xvoxel", result.dofs, *figures, f"{max(-pressures.min(), 0) / pressures.max():.2%}", seconds


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    headings = "Part | Solver | Unknowns | Deflection, mm | Contact force, N | Touching | Greatest pull | Seconds"
    bracket = rows("Bracket", parts.bracket(), parts.BRACKET_LOAD, half_bracket(), 2)
    table(headings, chain(bracket, rows("Lug", parts.lug(), parts.LUG_LOAD, quarter_lug(), 4)))
