"""From a solid's exact faces to closed triangles."""
