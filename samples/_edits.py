"""Runs a sample's edits, and prints a row for each."""

import argparse
import time

import xvoxel_occ as xv

ROW = "{:<28} {:>10} {:>8} {:>20} {:>12} {:>12} {:>8}  {}"


def tabulate(model, edits, cell_size):
    """`edits` changes the model and yields a name for each step. `cell_size` is that of the paper's voxels."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--method", choices=("fcm", "cbn"), default="fcm")
    parser.add_argument("--cell-size", type=float, default=cell_size, help="in mm")
    simulation = xv.Simulation(model, **vars(parser.parse_args()))
    print(ROW.format("Step", "Cut voxels", "Active", "Design stress", "Volume, mm³", "Compliance", "Seconds", ""))
    start = time.perf_counter()
    for step in edits:
        result = simulation.solve()
        stress = f"{result.design_stress:.4g} MPa ± {100 * result.stress_error:.1f} %"
        figures = stress, f"{result.volume:.6g}", f"{result.compliance:.5g}", f"{time.perf_counter() - start:.2f}"
        remark = f"singular, averaging radius {result.averaging_radius:.3g} mm" if result.peak.singular else ""
        print(ROW.format(step, result.cut_voxels, result.active_voxels, *figures, remark))
        start = time.perf_counter()
