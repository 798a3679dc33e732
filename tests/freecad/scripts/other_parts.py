"""Parts of other kinds, each under 1 MPa on one face. They take turns in one study, so as to share its engine."""

import Part
from building import add, at, circle, dress, named, new_body, pocket, rectangle, sketch


def plate(document):
    body = new_body(document)
    add(body, "Pad", Profile=sketch(body, rectangle(0, 0, 100, 40)), Length=10)
    return body


def solid(document, shape):
    obj = document.addObject("Part::Feature", "Solid")
    obj.Shape = shape
    return obj


def touching(document):
    halves = [Part.makeBox(60, 40, 10), Part.makeBox(40, 40, 10, at(60).Base)]
    return solid(document, Part.makeCompound(halves)), (80, 20, 10)


def overlapping(document):
    halves = [Part.makeBox(60, 40, 10), Part.makeBox(60, 40, 10, at(40).Base)]
    return solid(document, Part.makeCompound(halves)), (70, 20, 10)


def inside_out(document):
    return solid(document, Part.makeBox(100, 40, 10).reversed()), (50, 20, 10)


def drafted(document):
    body = plate(document)
    floor = (body.Tip, [named(body.Tip.Shape, "Face", 50, 20, 0)])
    dress(body, "Draft", "Face", 100, 20, 5, Angle=10, NeutralPlane=floor)
    return body, (100, 20, 5)


def hollowed(document):
    body = plate(document)
    dress(body, "Thickness", "Face", 50, 20, 10, Value=3, Reversed=True)
    return body, (50, 20, 3)


def rounded_rim(document):
    body = plate(document)
    pocket(body, [circle(80, 20, 6)], 10)
    dress(body, "Fillet", "Edge", 80, 20, 10, Radius=2)
    return body, (50, 20, 10)


def linked(document):
    link = document.addObject("App::Link", "Link")
    container = document.addObject("App::Part", "Container")
    link.LinkedObject = plate(document)
    container.addObject(link)
    container.Placement = at(axis=(1, 0, 0), angle=90)
    return link, (50, 20, 10)


def solve_each(session):
    study = session.study
    document = session.study.document
    found = {}

    def note(name):
        session.solve()
        solved = session.wait()
        found[name] = session.message if solved is None else {"reaction": solved.reaction, "volume": solved.volume}

    for build in (touching, overlapping, inside_out, drafted, hollowed, linked, rounded_rim):
        part, loaded = build(document)
        document.recompute()
        study.object.Part = part
        with study.editing(None) as data:
            data.update(supports=[], loads=[], simulation={"cell_size": 21, "order": 1})
        study.support(named(part.Shape, "Face", 0, 20, 5))
        study.load(named(part.Shape, "Face", *loaded), pressure=1)
        note(build.__name__)
    sheet = document.addObject("Spreadsheet::Sheet", "Sheet")
    sheet.set("A1", "0")
    part.setExpression("Placement.Rotation.Angle", "Sheet.A1")
    part.Placement = at(axis=(1, 0, 0), angle=1)
    document.recompute()
    sheet.set("A1", "180")
    note("turned by a cell")
    return found
