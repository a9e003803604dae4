"""What the game joins through, tried from a user's plugin."""

import json

import pytest
from typer.testing import CliRunner

import missiontree
from missiontree.cli import make_app
from missiontree.config.world import Layout, World, empty_world
from missiontree.core.commands import Commands
from missiontree.core.settings import Settings
from missiontree.drivers import Battery, DeviceKind, DriverSetup
from missiontree.drivers.registry import make_drivers
from missiontree.language.catalogue import Catalogue
from missiontree.language.load import Request, load_robot
from missiontree.language.schema import json_schema
from missiontree.runtime.origin import Origin
from missiontree.testing import assert_replays

SHELVES = """
from typing import ClassVar
from missiontree import Disc, Leaf, Polygon, Pose, Status, WorldSection

class Shelves(WorldSection):
    key: ClassVar[str] = "shelves"
    aisle: float
    '''Where the robot starts.'''

    def start(self, written):
        return Pose(self.aisle, written.y)

    def draw(self, truth):
        return {"aisle $": [Polygon([(self.aisle, 0), (2, 0), (2, 1)], "#123456", filled=False)]}

class Mark(Leaf):
    def update(self):
        odd = [Disc(float("nan"), 0, 1), Disc(0, 0, 0), Polygon([]), Disc(0, 0, 0.1, "no colour")]
        self.context.draw("marks", [Disc(1, 0, 0.2, "#abcdef"), *odd])
        return Status.SUCCESS
"""
FAN = """
from dataclasses import dataclass
from missiontree.config.hardware import MechanismLayout, Payload, PayloadField
from missiontree.core.devices import DeviceKind
from missiontree.drivers.stm32.mechanism import Mechanism

@dataclass(frozen=True)
class Spin:
    rate: float
    stamp: float = 0.0

FAN = DeviceKind("fan", reading=Spin, command=Spin, idle=Spin(0.0))

class FanLayout(MechanismLayout):
    command: Payload = (PayloadField(name="rate"),)
    feedback: Payload = (PayloadField(name="rate"),)

class FanBoard(Mechanism):
    device, layout = "fan", FanLayout

    def values_of(self, commands):
        return {"rate": (commands.get("fan") or FAN.idle).rate}

    def reading_of(self, values, now):
        return Spin(values["rate"], now)
"""


@pytest.fixture
def run(write):
    plugin, mission = write("shelves.py", SHELVES), write("m.yaml", "robot: rover\ntree: mark\n")

    def started(world, **options):
        if isinstance(world, str):
            world = write("w.yaml", f"bounds: [-3, -3, 3, 3]\n{world}\n")
        return missiontree.run(mission, world=world, plugins=[plugin], **options)

    started.plugin, started.mission = plugin, mission
    return started


def test_a_plugins_section_is_read_recorded_and_replayed(run, tmp_path):
    made = World(Layout(bounds=(-3, -3, 3, 3), shelves={"aisle": 1}))
    assert run("shelves: {aisle: 1.5}").truth["pose"][0] == 1.5
    assert run(made, record=tmp_path / "run.mcap").status == "success"
    assert_replays(tmp_path / "run.mcap", plugins=[run.plugin])


@pytest.mark.parametrize(
    ("world", "complaint"),
    [
        ("shelves: {aisle: wide}", r"w.yaml:2:\d+.*shelves.aisle"),
        ("shelves: {aisle: 1, isle: 2}", "unknown key 'isle'.*aisle"),
        ("shelfs: {aisle: 1}", "unknown key 'shelfs'.*shelves"),
        (World(Layout(bounds=(-3, -3, 3, 3), racks={})), "racks: no plugin adds this section"),
    ],
)
def test_a_section_is_checked(run, world, complaint):
    with pytest.raises(missiontree.InputError, match=complaint):
        run(world)


def test_a_section_is_in_the_schema_only_with_its_plugin(run):
    assert "Where the robot starts." in json.dumps(json_schema(Catalogue([run.plugin]), "world"))
    assert "shelves" not in json.dumps(json_schema(Catalogue(), "world"))


def test_a_section_cannot_take_a_key_of_the_file(write):
    with pytest.raises(missiontree.InputError, match="use the key 'obstacles' already"):
        Catalogue([write("bad.py", SHELVES.replace('"shelves"', '"obstacles"'))])


def test_a_plot_shows_a_plugins_shapes_and_survives_the_odd_ones(run, write, tmp_path):
    world, plot = write("w.yaml", "bounds: [-3, -3, 3, 3]\nshelves: {aisle: 1}\n"), tmp_path / "run.svg"
    arguments = ["run", run.mission, "--world", world, "--plugin", run.plugin, "--plot", plot]
    assert CliRunner().invoke(make_app(), [*map(str, arguments)]).exit_code == 0
    assert all(style in plot.read_text() for style in ("fill: #abcdef", "stroke: #123456", "fill: #6b7280"))


def test_a_plugins_mechanism_is_served_by_the_stm32_driver_with_the_robots_layout(write):
    catalogue = Catalogue([write("fan.py", FAN)])
    file = write("r.yaml", "hardware: {stm32: {fan: {command: [{name: rate, type: u16}, {value: 7}]}}}\n")
    setup = DriverSetup(load_robot(file, catalogue=catalogue), empty_world())
    (driver,) = make_drivers([f"fan=stm32:{file.parent / 'port'}"], setup, catalogue.drivers)
    board = driver.link.dialect
    assert board.encode(Commands.of({"fan": catalogue.devices["fan"].command(258)}))[3:-3] == b"\x02\x01\x07"
    assert board.stop_frame[3:-3] == b"\x00\x00\x07"
    assert board.take_in(b"\x05", 1.0)
    assert board.readings["fan"].rate == 5
    with pytest.raises(missiontree.InputError, match="unknown key 'fan'"):
        load_robot(file, catalogue=Catalogue())


def test_a_robot_made_in_python_keeps_a_plugins_section_when_stored():
    class Vent(Settings):
        size: float = 1.0

    catalogue = Catalogue([DeviceKind("vent", reading=Battery, settings=Vent)])
    request = Request("m.yaml", catalogue.robot_model.model_validate({"vent": {"size": 3}}))
    back = Origin.from_stored(Origin(request, {}).stored_request(), {}).request.robot
    assert load_robot(back, catalogue=catalogue).vent == Vent(size=3)
    with pytest.raises(missiontree.InputError, match="cannot read 'vent'"):
        load_robot(back, catalogue=Catalogue())
