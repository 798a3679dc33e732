"""The XVoxel paper's variant, in which each voxel is condensed on curved bridge nodes (CBN)."""
