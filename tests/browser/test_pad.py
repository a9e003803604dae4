"""The hold-to-drive pad, on a phone."""

import signal
import time

from playwright.sync_api import expect

from missiontree.core.files import Files
from missiontree.language.load import Request, load_world

SPEED = "async () => (await import('/static/store.js')).store.samples.at(-1)?.[3]"


def until_commanded(page, moving):
    deadline = time.monotonic() + 30
    while bool(page.evaluate(SPEED)) != moving:
        assert time.monotonic() < deadline
        page.wait_for_timeout(50)


def test_it_drives_while_held_stops_on_release_or_silence_and_keeps_the_map(page, launch, tmp_path):
    teleop = launch("teleop", "--robot=wheeltec_mini_mec", "--world=depot", "--save-map=map.yaml")
    page.set_viewport_size({"width": 390, "height": 760})
    page.goto(teleop.address)
    forwards = page.get_by_label("forwards")
    expect(forwards).to_be_enabled()
    expect(page.get_by_label("backwards")).to_be_in_viewport(ratio=1)
    expect(page.locator("#stop")).to_be_in_viewport(ratio=1)

    forwards.hover()
    page.mouse.down()
    until_commanded(page, True)
    page.mouse.up()
    until_commanded(page, False)

    page.mouse.down()
    until_commanded(page, True)
    page.mouse.down(button="middle")
    page.mouse.up()
    until_commanded(page, False)
    page.mouse.up(button="middle")

    page.mouse.down()
    until_commanded(page, True)
    page.mouse.move(5, 200)  # the finger slides off
    until_commanded(page, False)
    page.mouse.up()

    forwards.hover()
    page.mouse.down()
    until_commanded(page, True)
    page.route("**/api/control", lambda route: route.abort())
    until_commanded(page, False)

    teleop.send_signal(signal.SIGINT)
    teleop.wait(60)
    assert load_world(Request("", map=tmp_path / "map.yaml"), Files(), []).known_map.occupied.sum() > 100
    expect(forwards).to_be_disabled()
