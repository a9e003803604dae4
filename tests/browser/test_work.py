"""Ordering, answering, and editing places."""

import os
import re

import pytest
from playwright.sync_api import expect

from missiontree.config.world import WORLDS
from missiontree.language.load import Request, load_mission

MISSION = """
robot: robot.yaml
world: world.yaml
orders: {fields: {to: {type: place, description: Where to}, item: {default: a parcel}}}
tree:
  repeat:
    times: forever
    do:
      always_succeed:
        sequence:
          - next_order
          - ask: {question: Have you taken $order.item?, choices: [yes, no], timeout: 5 min, answer: $answer}
          - condition: $answer == 'yes'
"""
WORLD = (WORLDS / "laboratory.yaml").read_text(encoding="utf-8")


@pytest.fixture
def run(launch, write):
    (
        write("robot.yaml", "base: {footprint: {radius: 0.2}}\nbattery: {charge: 0.62}"),
        write("world.yaml", WORLD),
    )
    return launch("run", write("m.yaml", MISSION), "--script", "none")


def picture(page, name):
    if folder := os.environ.get("MISSIONTREE_PICTURES"):
        page.screenshot(path=f"{folder}/{name}.png")


def order(page, to, item):
    page.get_by_label("Where to").select_option(to)
    page.get_by_label("item").fill(item)
    page.get_by_role("button", name="Send order").click()
    expect(page.get_by_label("item")).to_have_value("")


def test_an_operator_orders_answers_cancels_and_stops_on_a_phone(run, page):
    page.set_viewport_size({"width": 375, "height": 740})
    page.goto(run.address.replace("/?", "/operator?"))
    expect(page.locator("#charge-text")).to_have_text(re.compile(r"6\d %"))
    text, statuses = "<img src=x onerror=alert(1)> $answer", page.locator("#orders .pill")
    order(page, "lab", text)
    order(page, "store", "")
    expect(page.locator(".question p")).to_have_text(f"Have you taken {text}?")
    expect(statuses).to_have_text(["active", "waiting"])
    picture(page, "operator")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.locator("main img, #tree").count() == 0
    page.get_by_role("button", name="Cancel").last.click()
    expect(statuses).to_have_text(["active", "cancelled"])
    page.get_by_role("button", name="yes").click()
    expect(statuses).to_have_text(["done", "cancelled"])
    page.get_by_role("button", name="STOP").click()
    expect(page.locator("#banner")).to_have_text("The mission has ended: stopped.")


def test_the_live_view_takes_orders_and_edits_places_and_zones(run, page, tmp_path):
    page.goto(run.address)
    page.get_by_role("tab", name="Orders").click()
    order(page, "lab", "keys")
    expect(page.locator(".question")).to_be_visible()
    picture(page, "orders")
    page.get_by_role("button", name="no", exact=True).click()
    expect(page.locator("#orders li")).to_contain_text("condition_false")
    expect(page.locator("#questions")).to_be_hidden()

    page.get_by_role("tab", name="World").click()
    page.get_by_role("button", name="Places").click()

    def under(x, y):
        page.mouse.move(x, y)
        return [float(number) for number in re.findall(r"-?[\d.]+", page.locator("#pointer").text_content())]

    def point_at(x, y):
        """By the coordinates that the page shows."""
        (x0, y0), (x1, _) = under(600, 300), under(1200, 300)
        scale = 600 / (x1 - x0)
        page.mouse.move(*(pixel := (600 + (x - x0) * scale, 300 - (y - y0) * scale)))
        return pixel

    def click(x, y):
        point_at(x, y)
        page.mouse.down(), page.mouse.up()

    page.get_by_role("button", name="Add place").click()
    click(5, 3)
    page.locator("[name=name]").fill("kitchen")
    page.locator("[name=heading]").fill("45")
    page.get_by_role("button", name="Add zone").click()
    for corner in ((7, 1.5), (8, 1.5), (8, 2.2), (7, 1.5)):
        click(*corner)
    page.locator("[name=limit]").fill("0.2")
    for (x, y), (dx, dy) in (((2, 6), (30, 0)), ((11, 1), (0, -20))):
        start = point_at(x, y)
        page.mouse.down()
        page.mouse.move(start[0] + dx, start[1] + dy, steps=2)
        page.mouse.up()
    page.get_by_role("button", name="Write world").click()
    expect(page.locator("#site-note")).to_contain_text("Saved. This run keeps")
    picture(page, "places")
    page.set_viewport_size({"width": 375, "height": 740})
    picture(page, "places-phone")

    layout = load_mission(Request(tmp_path / "m.yaml")).world.layout
    kitchen, store, (stairs, _, drawn) = layout.places["kitchen"], layout.places["store"], layout.zones
    assert (kitchen.x, kitchen.y, kitchen.yaw) == pytest.approx((5, 3, 0.785), abs=0.06)
    assert (2.3 < store.x < 3, store.y, stairs.polygon[0][0]) == (True, 6, 10)
    assert 0.2 < stairs.polygon[0][1] == pytest.approx(stairs.polygon[2][1] - 2)
    assert (drawn.speed_limit, drawn.keep_out, len(drawn.polygon)) == (0.2, False, 3)
    assert re.findall("#.*", (tmp_path / "world.yaml").read_text()) == re.findall("#.*", WORLD)
