"""The triangles of a feature, before they meet the grid."""
