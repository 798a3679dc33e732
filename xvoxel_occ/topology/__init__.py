"""Topology optimisation: densities on the voxel grid, and the surface that they give."""
