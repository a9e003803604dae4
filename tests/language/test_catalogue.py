import json

import pytest

import missiontree
from missiontree.language.catalogue import Catalogue
from tests.support import ENVIRONMENT, cli

PLUGIN = """
    from missiontree import Leaf, Output, Status
    from missiontree.core.observation import Battery
    from missiontree.drivers import Driver

    class ReadCharge(Leaf):
        charge = Output(float)

        def update(self):
            print("chatter")
            self.charge = self.context.observation.battery.charge
            return Status.SUCCESS

    class GaugeDriver(Driver):
        serves = {"battery": ()}

        def read(self, now):
            return {"battery": Battery(now, float(self.connections[0].address))}

        def write(self, commands):
            pass
"""
MISSION = "tree: {read_charge: {charge: $charge}}"


def test_a_plugin_file_brings_behaviours_and_drivers(write):
    arguments = ["--plugin", write("mine.py", PLUGIN), "--connect", "battery=gauge:0.4", "--json"]
    result = json.loads(cli("run", write("m.yaml", MISSION), *arguments).stdout)
    assert result["blackboard"] == {"charge": 0.4}
    assert "truth" not in result


def test_an_entry_point_brings_them_too(write, tmp_path, monkeypatch):
    write("site/team_nodes.py", PLUGIN)
    write("site/team-1.dist-info/METADATA", "Name: team\nVersion: 1\n")
    write("site/team-1.dist-info/entry_points.txt", "[missiontree.plugins]\nteam = team_nodes\n")
    mission = write("m.yaml", MISSION)
    assert cli("check", mission).returncode == 2
    monkeypatch.setitem(ENVIRONMENT, "PYTHONPATH", f"{ENVIRONMENT['PYTHONPATH']}:{tmp_path / 'site'}")
    assert cli("check", mission).returncode == 0


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("x = 1\ny = (", r"bad.py:2:1: the plugin failed to load: SyntaxError"),
        ("x = 1\nimport no_such_module", r"bad.py:2:1: the plugin failed to load: ModuleNotFoundError"),
        ("import sys\nsys.exit(0)", r"bad.py:2:1: the plugin failed to load: SystemExit"),
        ("x = 1", "defines no behaviour"),
    ],
)
def test_a_broken_plugin_is_bad_input(write, source, complaint):
    with pytest.raises(missiontree.InputError, match=complaint):
        Catalogue([write("bad.py", source)])


def test_every_bundled_node_and_port_is_described():
    for node in Catalogue().nodes.values():
        assert node.__doc__, node.tag
        assert all(port.description for port in (*node.inputs.values(), *node.outputs.values())), node.tag


def test_an_exception_is_traced_to_the_plugins_own_line(write):
    plugin = write("mine.py", PLUGIN.replace("self.context.observation.battery.charge", "'full'"))
    result = missiontree.run(write("m.yaml", MISSION), plugins=[plugin])
    assert result.failure.message.endswith("mine.py:10)")
