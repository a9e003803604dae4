from missiontree.language.catalogue import Catalogue
from missiontree.language.reference import all_entries
from missiontree.view.node_manual import as_markdown, as_text
from tests.support import ROOT, cli


def test_the_docs_page_is_current():
    page = (ROOT / "docs" / "nodes.md").read_text(encoding="utf-8")
    assert page == as_markdown(all_entries(Catalogue()), with_expressions=True), "run: make docs"


def test_every_port_and_reason_is_listed():
    catalogue = Catalogue()
    text = as_text(all_entries(catalogue), with_expressions=True)
    blocks = {block.partition("\n")[0]: block for block in text.split("\n\n")}
    for tag, kind in catalogue.nodes.items():
        assert all(f" {port} (" in blocks[tag] for port in (*kind.inputs, *kind.outputs))
        assert all(f"fails with {reason}:" in blocks[tag] for reason in kind.reasons)
    assert "include: [navigation]" in " ".join(blocks["navigate"].split())
    assert "$robot.battery (float)" in text
    assert "distance(pose, pose)" in text


def test_the_command_shows_a_plugins_node_and_answers_a_wrong_name(write):
    plugin = write(
        "mine.py",
        """
        from missiontree import Input, Leaf

        class SoundHorn(Leaf):
            pitch = Input(float, "How high.", default=440.0, unit="Hz")
        """,
    )
    assert (
        "pitch (float in Hz; default 440): How high." in cli("nodes", "SoundHorn", "--plugin", plugin).stdout
    )
    wrong = cli("nodes", "sequnce")
    assert wrong.returncode == 2
    assert "did you mean 'sequence'" in wrong.stderr
