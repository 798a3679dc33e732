"""Small models whose answers are known."""

import cadquery as cq

import xvoxel_occ as xv
from xvoxel_occ.analyses.simulation import workspace_of
from xvoxel_occ.model.model import state_of

E = 2e5


def material(poisson=0.0, modulus=E, **more):
    return xv.Material(youngs_modulus=modulus, poisson_ratio=poisson, **({"density": 8e-9} | more))


def model_of(shape, poisson=0.0, **more):
    model = xv.Model(material=material(poisson, **more))
    model.add(lambda: shape, name="part")
    return model


def bar(length=40, width=6, height=4, **more):
    """Along x from 0. With no lateral contraction, clamping it disturbs nothing."""
    return model_of(cq.Workplane().box(length, width, height, centered=(False, True, True)), **more)


def holed_plate(radius=5.0, thickness=4.0, **more):
    """100 x 40, with a hole of parameters `x`, `y` and `r` that is cut flush with its faces."""
    model = xv.Model(material=material(**more))
    for name, value in {"r": radius, "x": 50.3, "y": 0.0, "t": thickness, "length": 100.0}.items():
        model.parameter(name, value)

    @model.add
    def plate(t, length):
        return cq.Workplane().box(length, 40, t, centered=False).translate((0, -20, 0))

    @model.cut
    def hole(x, y, r, t):
        return cq.Workplane().center(x, y).circle(r).extrude(t)

    model.support(plate.faces("<X"))
    return model, plate, hole


def thick_pipe(inner=10.0, outer=20.0, height=2.0, pressure=100.0, poisson=0.3):
    """A quarter of Lame's pipe in plane strain, and its compliance."""
    ring = cq.Workplane().circle(outer).circle(inner).extrude(height)
    model = model_of(ring.intersect(cq.Workplane().box(30, 30, 30, centered=False)), poisson)
    for side in ("<X", "<Y", "<Z", ">Z"):
        model.support(model.faces(side), fix="normal")
    model.load(model.faces(at=(0.6 * inner, 0.8 * inner, height / 2)), pressure=pressure)
    growth = (1 + poisson) * pressure * inner / E * ((1 - 2 * poisson) * inner**2 + outer**2) / (outer**2 - inner**2)
    return model, pressure * growth * inner * height * 3.141592653589793 / 2


def le10():
    """NAFEMS LE10, in mm: two layers, so that the outer face has a mid-line."""
    model = xv.Model(material=xv.Material(youngs_modulus="210 GPa", poisson_ratio=0.3))

    def layer(z):
        ring = cq.Workplane().workplane(offset=z).ellipse(3250, 2750).ellipse(2000, 1000).extrude(300)
        return ring.intersect(cq.Workplane().box(4000, 4000, 4000, centered=(False, False, True)))

    lower, upper = model.add(lambda: layer(-300), name="lower"), model.add(lambda: layer(0), name="upper")
    x, y = 3250 * 0.8, 2750 * 0.6
    model.support([lower.faces("<X"), upper.faces("<X")], fix="x")
    model.support([lower.faces("<Y"), upper.faces("<Y")], fix="y")
    model.support([lower.faces(at=(x, y, -150)), upper.faces(at=(x, y, 150))], fix="xy")
    model.support(upper.edges(at=(x, y, 0)), fix="z")
    model.load(upper.faces(">Z"), pressure=1)
    return model


# MPa, by the fillet's radius. From NGSolve: axisymmetric, order 5, on curved triangles of a fifteenth of that radius.
SHOULDER_PEAKS = {3: 80.4, 2: 91.4, 1: 116.3, 0.5: 151.3}


def shouldered_shaft(fillet):
    """A shaft that steps from 30 to 16 mm across, and is pulled with 10 kN."""
    shaft = cq.Workplane("YZ").circle(15).extrude(20).faces(">X").workplane().circle(8).extrude(40)
    shoulder = shaft.edges(cq.selectors.BoxSelector((19, -1, -1), (21, 1, 1))).edges(cq.selectors.RadiusNthSelector(0))
    model = model_of(shoulder.fillet(fillet), 0.3)
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), force=(1e4, 0, 0))
    return model


def factorizations_of(simulation):
    """How often the whole matrix has been factorised."""
    workspace = workspace_of(simulation)
    return workspace.solver_for(state_of(simulation.model).design()).stiffnesses[0].solver.factorizations
