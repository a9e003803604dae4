"""The camera's picture, live and in a replay, and a colour that is taught by clicking on it."""

import re
import signal

from playwright.sync_api import expect

from tests.drivers.camera.scenes import write_desk


def open_camera(page, process):
    page.goto(process.address)
    page.get_by_role("tab", name="Camera").click()
    return page.locator("#picture")


def test_a_clicked_colour_is_found_in_the_next_run_and_its_replay(page, launch, tmp_path):
    run = ("run", write_desk(tmp_path), "--connect", "camera=opencv:pictures")
    picture = open_camera(page, launch(*run))
    expect(picture).to_have_attribute("aria-label", "In the picture: crate")
    expect(page.locator("#sightings")).to_contain_text(re.compile(r"crate \[0\.[45]"))
    expect(page.locator("#teach-note")).to_contain_text("Name a thing")
    page.locator("#thing").fill("orange_ball")
    box = (
        picture.bounding_box()
    )  # the picture fills its height, and the ball is at three quarters of each side
    picture.click(position={"x": box["width"] / 2 + box["height"] / 3, "y": box["height"] * 0.75})
    expect(page.locator("#teach-note")).to_contain_text("hue:")
    page.get_by_role("button", name="Write robot").click()
    expect(page.locator("#teach-note")).to_contain_text("Wrote orange_ball")

    second = launch(*run, "--record", "run.mcap")
    expect(open_camera(page, second)).to_have_attribute("aria-label", "In the picture: crate, orange_ball")
    (tmp_path / "pictures" / "desk.png").unlink()
    expect(page.locator("#camera-fault")).to_contain_text("cannot show a picture")
    expect(page.locator("#sightings")).to_have_text("Nothing is placed.")
    second.send_signal(signal.SIGTERM)
    second.wait(30)

    picture = open_camera(page, launch("replay", "run.mcap"))
    page.locator("#scrubber").fill("0.5")
    expect(picture).to_have_attribute("aria-label", "In the picture: crate, orange_ball")
    expect(page.locator("#teaching")).to_be_hidden()
