"""Seeded parts of two materials that are thin, curved and turned in space."""

import cadquery as cq
import numpy as np

import xvoxel_occ as xv

FIRST = xv.Material(youngs_modulus=210000, poisson_ratio=0.3, density=8e-9)
SECOND = xv.Material(youngs_modulus=3000, poisson_ratio=0.35, density=1e-9)


def _tube(inner, outer, start, end):
    return cq.Workplane("YZ").workplane(start).circle(outer).circle(inner).extrude(end - start)


def _strips(random):
    length, width, slope = random.uniform(80, 200), random.uniform(8, 20), random.uniform(0, 0.4)

    def strip(low, high):
        corners = [(0, low), (length, low + slope * length), (length, high + slope * length), (0, high)]
        return cq.Workplane().polyline(corners).close().extrude(width)

    return (lambda wall: strip(-wall, 0)), (lambda wall: strip(0, 1.5 * wall)), random.uniform(0.6, 1.5)


def _lap_joint(random):
    """Each tube reaches past the other."""
    radius, length, lap = random.uniform(15, 40), random.uniform(30, 60), random.uniform(0.2, 0.6)
    return (
        lambda wall: _tube(radius - wall, radius, 0, length),
        lambda wall: _tube(radius, radius + 2 * wall, (1 - lap) * length, 1.4 * length),
        radius * random.uniform(0.03, 0.08),
    )


def _collar(random):
    radius, length = random.uniform(10, 30), random.uniform(40, 80)
    return (
        lambda wall: _tube(radius - wall, radius, 0, length),
        lambda wall: _tube(radius, radius + 3 * wall, 0.4 * length, 0.5 * length),
        radius * random.uniform(0.03, 0.1),
    )


def _lined_cone(random):
    radius, length, growth = random.uniform(15, 30), random.uniform(20, 40), random.uniform(3, 15)

    def shell(low, high):
        corners = [(0, low), (length, low + growth), (length, high + growth), (0, high)]
        return cq.Workplane().polyline(corners).close().revolve(360, (0, 0), (1, 0))

    return (lambda wall: shell(radius - wall, radius)), (lambda wall: shell(radius, radius + 3)), random.uniform(0.4, 1)


def _lined_dome(random):
    radius = random.uniform(20, 40)

    def shell(low, high):
        def on(size, x):
            return x * radius, np.sqrt(size**2 - (x * radius) ** 2)

        outline = cq.Workplane().moveTo(0, low).threePointArc(on(low, 0.4), on(low, 0.7)).lineTo(*on(high, 0.7))
        return outline.threePointArc(on(high, 0.4), (0, high)).close().revolve(360, (0, 0), (1, 0))

    return (lambda wall: shell(radius - wall, radius)), (lambda wall: shell(radius, radius + 3)), random.uniform(0.7, 2)


KINDS = _strips, _lap_joint, _collar, _lined_cone, _lined_dome


def generated(seed):
    """A model with the parameter `wall`, its load, and a function that gives each material's exact volume."""
    random = np.random.default_rng(seed)
    first, second, wall = KINDS[seed % len(KINDS)](random)
    axis, angle = tuple(random.normal(size=3)), random.uniform(0, 180)
    along = cq.Vertex.makeVertex(1, 0, 0).rotate((0, 0, 0), axis, angle).Center()
    model, features = xv.Model(), [("first", first, FIRST), ("second", second, SECOND)]
    model.parameter("wall", wall)
    for name, shape, material in features[:: random.choice([1, -1])]:
        model.add(_turned(shape, axis, angle), name=name, material=material)
    force = random.normal(size=3)
    model.support(model.faces(cq.DirectionMinMaxSelector(along, False) & cq.ParallelDirSelector(along)))
    model.load(model.faces(cq.DirectionMinMaxSelector(along, True) & cq.ParallelDirSelector(along)), force=force)
    return model, force, lambda wall: (first(wall).val().Volume(), second(wall).val().Volume())


def _turned(shape, axis, angle):
    return lambda wall: shape(wall).rotate((0, 0, 0), axis, angle)


def volumes_in(result):
    """Of the two materials, from the volume and the mass."""
    densities = 1000 * np.array([FIRST.density, SECOND.density])
    return np.linalg.solve([[1, 1], densities], [result.volume, result.mass])
