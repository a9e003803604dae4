from graphlib import CycleError, TopologicalSorter

import grimp
import pytest


def circle_in(package):
    """Imports inside functions and under TYPE_CHECKING count too."""
    graph = grimp.build_graph(package, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return " -> ".join(reversed(error.args[1]))
    return None


def test_no_modules_import_each_other_in_a_circle():
    assert circle_in("missiontree") is None


@pytest.mark.parametrize("hiding", ["if TYPE_CHECKING:", "def later():"])
def test_a_hidden_circle_is_found(write, tmp_path, monkeypatch, hiding):
    write("knot/__init__.py", "")
    write("knot/a.py", "import knot.b")
    write("knot/b.py", f"{hiding}\n    import knot.a")
    monkeypatch.syspath_prepend(tmp_path)
    assert "knot.b -> knot.a" in circle_in("knot")
