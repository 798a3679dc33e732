import io
from base64 import b64decode
from html.parser import HTMLParser

import cadquery as cq
from PIL import Image

import xvoxel_occ as xv


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = {}, []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags[tag] = dict(attributes)

    def handle_data(self, text):
        self.texts.append(text)

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]


def test_a_result_shows_as_tables_and_a_picture_and_names_stay_text():
    name, case = "<b>a</b> & $b$", "<script>alert(1)</script>"
    model = xv.Model(xv.Material(youngs_modulus=2e5, poisson_ratio=0))
    model.parameter(name, 7.5)
    bar = model.add(lambda: cq.Workplane().box(20, 5, 2), name="bar")
    model.support(bar.faces("<X"))
    model.load(bar.faces(">X"), force=(1000, 0, 0))
    model.load(bar.faces(">X"), force=(500, 0, 0), case=case)

    page = Page(xv.Simulation(model, cell_size=7).solve()._repr_html_())
    assert page.after("Volume") == "200"
    assert page.after("Largest displacement") == "0.01"  # F L / (E A)
    assert page.after("Unit") == "Design stress"
    assert (page.after("Design stress"), page.after("At")) == ("100", "1")  # F / A, and the first hot spot
    assert page.after(name) == "7.5"
    assert page.after(case).startswith("50 MPa ± ")
    assert not page.tags.keys() & {"b", "script"}
    picture = Image.open(io.BytesIO(b64decode(page.tags["img"]["src"].removeprefix("data:image/png;base64,"))))
    assert len(picture.getcolors(10**6)) > 100
