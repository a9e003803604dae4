from tests.support import ROOT, cli


def test_the_docs_page_is_current():
    page = (ROOT / "docs" / "settings.md").read_text(encoding="utf-8")
    assert page == cli("schema", "--markdown").stdout, "run: make docs"
    assert "### base.limits\n" in page
    assert "- `stale_after` (`0.5`): The base stands while" in page
    assert "### zones[]\n" in page


def test_a_mission_has_no_settings():
    refused = cli("schema", "mission", "--markdown")
    assert (refused.returncode, refused.stdout) == (2, "")
