import http.server
import signal
import threading

import pytest
from playwright.sync_api import expect

import missiontree
from tests.view.web.served import Client, eventually

LAPS = """
version: 1
name: laps
robot: rover
tree:
  repeat:
    times: forever
    do:
      sequence:
        - drive: {name: left, wz: 0.8, seconds: 1.5}   # keep me
        - drive: {name: right, wz: -0.8, seconds: 1.5}
"""


@pytest.fixture
def mission(write):
    return write("laps.yaml", LAPS)


@pytest.fixture
def run(launch, page, mission):
    process = launch("run", mission)
    page.goto(process.address)
    expect(page.locator("#phase")).to_have_text("running")
    return process


def node(page, name):
    return page.locator(".node").filter(has=page.get_by_text(name, exact=True))


def retype(page, old, new):
    page.get_by_role("tab", name="YAML").click()
    expect(page.locator("#source")).not_to_have_value("")
    page.fill("#source", page.input_value("#source").replace(old, new))


def test_statuses_change_by_shape_as_well_as_colour(run, page):
    left = node(page, "left")
    page.click("#pause")
    shapes = {}
    while len(shapes) < 2:
        expect(page.locator("#next")).to_be_enabled()
        before = left.get_attribute("data-status")
        shapes[before] = left.locator(".glyph").get_attribute("d")
        page.click("#next")
        expect(left).not_to_have_attribute("data-status", before)
    assert "R" in shapes
    assert len(set(shapes.values())) == 2


def test_a_breakpoint_halts_the_robot_and_resume_moves_it_again(run, page):
    def true_pose():
        return Client(run.address).state()["now"]["scene"]["truth"]["pose"]

    node(page, "right").click()
    expect(page.locator(".origin")).to_contain_text("laps.yaml:10")
    page.click("#breakpoint")
    expect(page.locator("#banner")).to_contain_text("Breakpoint: right")
    page.wait_for_timeout(300)
    halted_at = true_pose()
    page.wait_for_timeout(700)
    assert true_pose() == halted_at
    page.click("#pause")
    eventually(lambda: true_pose() != halted_at)


def test_a_good_edit_applies_mid_run_and_saves_with_its_comments(run, page, mission):
    retype(page, "name: right", "name: back")
    page.click("#apply")
    expect(node(page, "back")).to_have_attribute("data-status", "R")
    assert mission.read_text() == LAPS.lstrip()
    page.click("#save")
    expect(page.locator("#edit-note")).to_have_text("Saved.")
    assert mission.read_text() == LAPS.lstrip().replace("name: right", "name: back")


def test_a_bad_edit_is_marked_on_its_line_and_refused(run, page, mission):
    retype(page, "drive: {name: right", "drvie: {name: right")
    expect(page.locator("#problems")).to_contain_text("did you mean 'drive'")
    expect(page.locator("#gutter [data-status=F]")).to_have_text("10")
    page.click("#save")
    expect(page.locator("#edit-note")).to_contain_text("Refused")
    expect(node(page, "right")).to_have_attribute("data-status", "R")
    assert mission.read_text() == LAPS.lstrip()


def test_a_wrong_token_is_refused(run, page):
    assert page.goto(f"{run.address}x").status == 403
    expect(page.locator("body")).to_contain_text("Wrong token")


def test_another_site_cannot_stop_the_run_even_with_the_token(run, page):
    class OtherSite(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("content-type", "text/html")
            self.end_headers()

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), OtherSite) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_port}/")
        target = run.address.replace("/?", "/api/control?")
        with page.expect_response(target) as answer:
            order = """{method: "POST", mode: "no-cors", body: '{"action": "stop"}'}"""
            page.evaluate(f"target => fetch(target, {order}).then(() => 0)", target)
        site.shutdown()
    assert answer.value.status == 403
    page.goto(run.address)
    expect(page.locator("#phase")).to_have_text("running")


def test_stop_is_in_view_on_a_phone_and_the_page_outlives_the_mission(run, page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.locator("#plots").scroll_into_view_if_needed()
    expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.click("#stop")
    expect(page.locator("#banner")).to_contain_text("stop button")
    page.reload()
    expect(page.locator("#phase")).to_have_text("interrupted")
    eventually(lambda: "stays up" in run.stderr.readline())
    run.send_signal(signal.SIGINT)
    assert run.wait(30) == 130
    expect(page.locator("#phase")).to_have_text("disconnected")


def test_text_from_a_mission_is_never_markup(launch, page, write):
    markup = "<img id=x src=x>"
    steps = f"[{{set: {{key: '{markup}'}}}}, {{log: '{markup}'}}, {{fail: {{name: '{markup}'}}}}]"
    page.goto(launch("run", write("m.yaml", f"name: '{markup}'\ntree: {{sequence: {steps}}}")).address)
    for tab, panel in (("Blackboard", "#board-tab"), ("Log", "#log-tab"), ("YAML", "#shown")):
        page.get_by_role("tab", name=tab).click()
        expect(page.locator(panel)).to_contain_text(markup)
    for part in ("#mission", "#banner", "#tree"):
        expect(page.locator(part)).to_contain_text(markup)
    assert page.locator("#x").count() == 0


def test_a_subtree_folds_and_search_unfolds_it(launch, page):
    page.goto(launch("run", "goto", "--speed", "0.1").address)
    expect(node(page, "plan_astar").first).to_be_visible()
    page.locator(".node .fold").first.click()
    expect(page.locator(".node")).to_have_count(1)
    page.fill("#search", "follow_p")
    expect(page.locator("#node-tab h3")).to_have_text("follow_path")
    expect(page.locator(".node.selected")).to_be_in_viewport()


def test_a_replay_has_a_scrubber_and_no_controls(launch, page, write, tmp_path):
    mission = write("m.yaml", "tree: {sequence: [{wait: {name: first, seconds: 2}}, {wait: 2}]}")
    missiontree.run(mission, record=tmp_path / "run.mcap")
    page.goto(launch("replay", "run.mcap").address)
    expect(page.locator("#scrubber")).to_have_attribute("max", "4")
    for time, status in (("3", "S"), ("1", "R")):
        page.fill("#scrubber", time)
        expect(node(page, "first")).to_have_attribute("data-status", status)
    page.click("#play")
    expect(page.locator("#phase")).to_have_text("success")
    expect(page.locator("#steering")).to_be_hidden()
    expect(page.locator("#stop")).to_be_disabled()


@pytest.mark.parametrize("name", ["deliver", "robocon", "explore", "pick_and_place", "cross_unknown"])
def test_every_panel_draws_a_bundled_mission(launch, page, name):
    run = launch("run", name, "--speed", "3")
    page.goto(run.address)
    eventually(lambda: (Client(run.address).state()["now"] or {}).get("time", 0) > 3)
    for tab in page.get_by_role("tab").all()[::-1]:
        tab.click()
    page.click("#graph")
    colours = """() => {
        const canvas = document.getElementById("world");
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return new Set(new Int32Array(data.buffer)).size;
    }"""
    assert page.evaluate(colours) > 20
