import runpy

from tests.support import ROOT
from tests.test_docs import blocks


def test_the_recipe_runs_as_written(write, monkeypatch, tmp_path, capsys):
    page = ROOT / "docs/py-trees.md"
    for text in (*blocks(page, "python"), blocks(page, "yaml")[0]):
        write(text.split()[1], text)
    monkeypatch.chdir(tmp_path)
    runpy.run_path("tick.py")
    assert capsys.readouterr().out.endswith("success {'laps': 3}\n")
