from playwright.sync_api import expect

PLUGIN = """
from missiontree import Disc, Leaf, Status

class Mark(Leaf):
    def update(self):
        self.context.draw("mark", [Disc(0, -0.2, 0.1, "#abcdef")])
        return Status.RUNNING
"""
WORLD = """
bounds: [-0.5, -0.5, 0.5, 0.5]
objects: {red: {x: 0.2, y: 0, diameter: 0.04}, crate: {x: 0.2, y: 0.2, diameter: 0.08}}
"""
# Keeps the radius, in pixels, of each circle in the world panel's latest picture.
SPY = """
const pens = CanvasRenderingContext2D.prototype;
const { arc, scale } = pens;
pens.scale = function (...given) {
    if (this.canvas.id === "world") window.drawn = [];
    scale.apply(this, given);
};
pens.arc = function (...given) {
    if (this.canvas.id === "world") window.drawn.push(given[2]);
    arc.apply(this, given);
};
"""


def test_objects_and_a_plugins_shapes_have_their_own_size(launch, page, write):
    mission = write("m.yaml", "robot: roarm_desk\ntree: mark\n")
    run = launch("run", mission, "--world", write("w.yaml", WORLD), "--plugin", write("mark.py", PLUGIN))
    page.add_init_script(SPY)
    page.goto(run.address)
    expect(page.locator("#phase")).to_have_text("running")
    radii = page.wait_for_function("() => window.drawn?.length >= 3 && window.drawn").json_value()
    assert [round(0.1 * radius / radii[-1], 3) for radius in radii] == [0.02, 0.04, 0.1]
