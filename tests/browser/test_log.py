from playwright.sync_api import expect

MISSION = """
    robot: roarm_desk
    include: [lib.yaml]
    tree: {sequence: [succeed: {name: %s}, jam]}
"""


def test_a_long_name_leaves_the_log_its_room_and_the_users_line_leads(launch, page, write):
    write("lib.yaml", "subtrees: {jam: {tree: {fail: jammed}}}")
    page.goto(launch("run", write("m.yaml", MISSION % ("a long name " * 9))).address)
    page.get_by_role("tab", name="Log").click()
    expect(page.locator("body")).to_contain_text("jam (m.yaml:")
    panel = page.locator("#log-tab")
    expect(panel).to_contain_text("jammed")
    assert panel.evaluate("panel => panel.scrollWidth <= panel.clientWidth")
    assert panel.locator("td").last.bounding_box()["width"] > 0.3 * panel.bounding_box()["width"]
