import numpy as np
import pytest

from xvoxel_occ.report.surface import Surface


def _sheet(mapping, count):
    """Points, triangles and normals of a map from the unit square."""
    u, v = (grid.ravel() for grid in np.meshgrid(*[np.linspace(0, 1, count + 1)] * 2, indexing="ij"))
    points = mapping(u, v)
    normals = np.cross(mapping(u + 1e-6, v) - points, mapping(u, v + 1e-6) - points)
    first = np.arange((count + 1) ** 2).reshape(count + 1, -1)[:-1, :-1].reshape(-1, 1)
    triangles = (first + np.array([0, count + 1, count + 2, 0, count + 2, 1])).reshape(-1, 3)
    return points, triangles, normals / np.linalg.norm(normals, axis=1, keepdims=True)


def ring(count=48):
    """A ring of radii 10 and 20, 8 high, whose stress falls from 100 MPa in the bore as 1 / r²."""

    def face(start, stop):
        def mapping(u, v):
            radius, height = (a + (b - a) * v for a, b in zip(start, stop, strict=True))
            return np.column_stack([radius * np.cos(2 * np.pi * u), radius * np.sin(2 * np.pi * u), height])

        return _sheet(mapping, count)

    corners = [(20, 0), (20, 8), (10, 8), (10, 0)]
    points, triangles, normals = zip(*map(face, corners, corners[1:] + corners[:1]), strict=True)
    triangles = np.vstack([each + index * len(points[0]) for index, each in enumerate(triangles)])
    points = np.vstack(points)
    stress = 1e4 / (points[:, :2] ** 2).sum(axis=1)
    faces = np.repeat([7, 3, 12, 40], len(triangles) // 4)
    return Surface(points, triangles, np.vstack(normals), faces, points / 1e3, np.outer(stress, range(6)), stress)


@pytest.fixture
def surface():
    return ring()


@pytest.fixture
def summary():
    return {
        "format": 1,
        "volume": 7539.8,
        "mass": 0.0592,
        "compliance": 12.5,
        "max_displacement": 0.0215,
        "design_stress": 100.0,
        "stress_error": 0.014,
        "hot_spots": [{"at": [0.0, 10.0, 8.0], "von_mises": 100.0, "estimated_error": 0.01, "singular": False}],
        "averaging_radius": 0.44,
        "max_von_mises": 100.0,
        "regular_von_mises": 100.0,
        "safety_factor": None,
        "peak": {"at": [0.0, 10.0, 8.0], "singular": False},
        "estimated_error": 0.012,
        "dofs": 12345,
        "warnings": [],
        "parameters": {"bore": 10.0, "centre": [0.0, 0.0]},
        "reactions": {"support 1": {"force": [0.0, 0.0, 100.0], "moment": [0.0, 0.0, 0.0]}},
        "supports": {"support 1": {"fix": "xyz", "area": 502.7, "length": None}},
        "loads": {},
        "probes": [],
        "cases": {"default": {}},
    }
