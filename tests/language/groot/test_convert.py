import xml.etree.ElementTree as ElementTree

import pytest
import yaml

from missiontree import InputError, Status
from missiontree.language.catalogue import Catalogue
from missiontree.language.groot.exporter import export_xml
from missiontree.language.groot.importer import import_xml
from missiontree.language.groot.unknown import plugin_text
from missiontree.language.library import MISSIONS
from missiontree.language.load import Request, mission_problems, read_sound_mission
from missiontree.testing import succeeds
from tests.support import cli, shared_file

CATALOGUE = Catalogue()
REAL_TREES = (
    "adlink_v3_nav_interrupt",
    "autoapms_v4_orchestrator",
    "husarion_v4_lights",
    "mep3_v3_homologation",
    "nav2_v3_navigate_through_poses",
    "nav2_v4_follow_point",
    "nav2_v4_navigate_to_pose",
    "nav2_v4_route_graph",
)


def document(main, rest="", version=' BTCPP_format="4"'):
    tree = f'<BehaviorTree ID="Main">\n{main}\n</BehaviorTree>'
    return f'<root{version} main_tree_to_execute="Main">\n{tree}{rest}</root>'


@pytest.fixture
def convert(write):
    return lambda *parts, **options: import_xml(write("tree.xml", document(*parts, **options)), CATALOGUE)


def errors_with_stubs(write, conversion):
    plugins = [write("stubs.py", plugin_text(conversion.unknown))] if conversion.unknown else []
    problems = mission_problems(Request(write("converted.yaml", conversion.text), plugins=plugins))
    return [str(problem) for problem in problems if not problem.warning]


@pytest.mark.parametrize("name", REAL_TREES)
def test_real_trees_convert_whole_and_pass_the_check_with_their_stubs(write, name):
    path = shared_file(f"btxml/{name}.xml")
    conversion = import_xml(path, CATALOGUE)
    assert all(problem.warning for problem in conversion.problems)
    assert errors_with_stubs(write, conversion) == []
    elements = [element for tree in ElementTree.parse(path).iter("BehaviorTree") for element in tree.iter()]
    stubs = Catalogue([write("stubs.py", plugin_text(conversion.unknown))])
    mission = read_sound_mission(str(write("converted.yaml", conversion.text)), stubs)
    tags = [node.tag for body in (mission.tree, *(s.body for s in mission.subtrees)) for node in body.walk()]
    for unknown in conversion.unknown:
        assert tags.count(unknown.tag) == sum(unknown.id in (e.tag, e.get("ID")) for e in elements)
    again = import_xml(path, stubs)
    assert again.unknown == []
    assert yaml.safe_load(again.text) == yaml.safe_load(conversion.text)


def test_nav2s_navigator_replans_while_it_follows_and_recovers(harness, write):
    conversion = import_xml(shared_file("btxml/nav2_v3_navigate_through_poses.xml"), CATALOGUE)
    scripts = {node.tag: Status.SUCCESS for node in conversion.unknown} | {
        "goal_updated": Status.FAILURE,
        "compute_path_through_poses": succeeds(path="a path"),
        "custom_follow_path": [*[Status.RUNNING] * 70, Status.FAILURE, Status.FAILURE, Status.SUCCESS],
    }
    plugins = [write("stubs.py", plugin_text(conversion.unknown))]
    tree = harness.tree(conversion.text, plugins=plugins, params={"goals": []}, replace=scripts)
    assert tree.run() is Status.SUCCESS
    assert [name for name in tree.ticked if name.startswith(("compute", "Clear"))] == [
        *["compute_path_through_poses"] * 2,  # at the start and after 3 s
        "ClearLocalCostmap-Context",
        "ClearLocalCostmap-Subtree",
        "ClearGlobalCostmap-Subtree",
        "compute_path_through_poses",
    ]


def test_nav2s_control_nodes(convert):
    conversion = convert("""
        <RecoveryNode number_of_retries="2">
          <PipelineSequence>
            <RateController hz="0.5"><ComputePathToPose goal="{goal}" path="{path}"/></RateController>
            <FollowPath path="{path}" controller_id="dwb"/>
          </PipelineSequence>
          <RoundRobin wrap_around="true"><Spin/><Sleep msec="250"/></RoundRobin>
        </RecoveryNode>""")
    mission = yaml.safe_load(conversion.text)
    plan = {"rate": {"hz": 0.5, "do": {"compute_path_to_pose": {"goal": "$goal", "path": "$path"}}}}
    follow = {"custom_follow_path": {"path": "$path", "controller_id": "dwb"}}
    children = [{"pipeline": [plan, follow]}, {"round_robin": ["spin", {"wait": "250 ms"}]}]
    assert mission["tree"] == {"recovery": {"attempts": 3, "children": children}}
    assert mission["params"] == {"goal": None}
    assert [(node.id, node.place.line) for node in conversion.unknown] == [
        ("ComputePathToPose", 6),
        ("FollowPath", 7),
        ("Spin", 9),
    ]


ADD = '<BehaviorTree ID="Add"><Script code="n += 1"/></BehaviorTree>'
OUTER = '<BehaviorTree ID="Outer"><SubTree ID="Add" _autoremap="true"/></BehaviorTree>'
COPY = '<BehaviorTree ID="Copy"><SetBlackboard output_key="to" value="{from}"/></BehaviorTree>'


@pytest.mark.parametrize(
    ("nodes", "rest", "n"),
    [
        ('<SubTree ID="Add" n="{=}"/>', ADD, 2),
        ('<SubTree ID="Add" n="5"/>', ADD, 1),
        ('<SubTree ID="Outer" _autoremap="true"/><SubTree ID="Outer" n="{n}"/>', ADD + OUTER, 3),
        ('<SubTree ID="Copy" from="7" to="{n}"/>', COPY, 7),
        ('<SubTree ID="Add"/>', ADD.replace("n +=", "@n +="), 2),
        (
            '<ForceSuccess><AlwaysFailure _onFailure="n = 4" _onSuccess="n = 9" _post="n *= 2"/></ForceSuccess>',
            "",
            8,
        ),
        ('<AlwaysFailure _skipIf="n == 1" _post="n = 9"/>', "", 1),
        ('<AlwaysFailure _successIf="n == 1" _skipIf="true" _onSuccess="n = 9"/>', "", 9),
        (
            '<Parallel success_count="1"><Sleep msec="999" _onHalted="n = 3; n += 1"/><AlwaysSuccess/></Parallel>',
            "",
            4,
        ),
        ('<LoopInt queue="1;2;3" value="{i}"><Script code="n += i"/></LoopInt>', "", 7),
        ('<Precondition if="n > 1" else="SUCCESS"><Script code="n = 0"/></Precondition>', "", 1),
        (
            '<Repeat num_cycles="3"><Sequence><RunOnce><Script code="n += 1"/></RunOnce></Sequence></Repeat>',
            "",
            2,
        ),
        ('<Timeout msec="500"><Delay delay_msec="{n}"><Script code="n = 6"/></Delay></Timeout>', "", 6),
        ('<ScriptCondition code="n < 2 && n > 0"/><!-- a -- b --->', "", 1),
    ],
)
def test_converted_trees_run(harness, convert, nodes, rest, n):
    conversion = convert(f'<Sequence><Script code="n := 1"/>{nodes}</Sequence>', rest)
    tree = harness.tree(conversion.text)
    assert tree.run() is Status.SUCCESS
    assert tree.outputs["n"] == n


@pytest.mark.parametrize(
    "call",
    [
        '<SubTree ID="Copy" from="a" to="b"/>',
        '<Copy from="a" to="b"/>',
        '<SubTreePlus ID="Copy" from="hello" to="{b}"/>',
        '<BlackboardCheckString value_A="{a}" value_B="hello"><Copy from="a" to="b"/></BlackboardCheckString>',
    ],
)
def test_version_3_remapping(harness, convert, call):
    main = f'<SequenceStar><Action ID="SetBlackboard" output_key="a" value="hello"/>{call}</SequenceStar>'
    tree = harness.tree(convert(main, COPY, version="").text)
    assert tree.run() is Status.SUCCESS
    assert tree.outputs["b"] == "hello"


@pytest.mark.parametrize(
    ("node", "why"),
    [
        ('<UnsetBlackboard key="a"/>', "cannot be removed"),
        ('<Script code="a := 1 | 2"/>', "bitwise"),
        ('<Script code="a := (1"/>', "ends too early"),
        (f'<Script code="a := {"(" * 500}"/>', "limit"),
        (f'<Script code="a := {"1+" * 5000}1"/>', "limit"),
        ('<Repeat num_cycles="many"><Kept/></Repeat>', "whole number"),
        ("<Inverter><Kept/><Kept/></Inverter>", "2 children"),
        ('<Sequence speed="2"><Kept/></Sequence>', "no use for speed"),
        ('<SubTree ID="Missing"/>', "no such tree"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_translated_is_reported_with_its_line_and_stays_in_the_way(write, convert, node, why):
    conversion = convert(f"<Sequence>\n{node}</Sequence>")
    (problem,) = conversion.problems
    assert (problem.place.line, problem.warning) == (4, False)
    assert why in problem.message
    assert conversion.text.count("- kept") == node.count("<Kept/>")
    assert "untranslated" in errors_with_stubs(write, conversion)[0]


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ('<!DOCTYPE r [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><root>&b;</root>', "DOCTYPE"),
        ('<!DOCTYPE r [<!ENTITY a SYSTEM "other.xml">]><root>&a;</root>', "DOCTYPE"),
        (document("<Inverter>" * 5000), "nested deeper"),
        (
            document('<Inverter _skipIf="a" _while="a" _post="a = b">' * 90 + "<A/>" + "</Inverter>" * 90),
            "levels",
        ),
        (document("<Sequence>"), "tree.xml:4:.*not valid XML"),
        ("", "not valid XML"),
        ("<launch/>", "starts with <root>"),
        ("<root/>", "no <BehaviorTree>"),
        (document("<A/><B/>"), "one root node"),
        (document('<SubTree ID="Main"/>'), "cycle"),
        (document("<A/>", '<include path="gone.xml"/>'), "cannot read"),
        (document("<A/>", version=' BTCPP_format="5"'), "only 3 and 4"),
        ('<?xml version="1.0" encoding="rot13"?><root/>', "save it as UTF-8"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_files_are_refused(write, text, why):
    with pytest.raises(InputError, match=why):
        import_xml(write("tree.xml", text), CATALOGUE)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
def test_encodings(tmp_path, encoding):
    declared = encoding.removesuffix("-sig")
    text = f'<?xml version="1.0" encoding="{declared}"?>\n' + document('<AlwaysSuccess name="вперёд"/>')
    (tmp_path / "tree.xml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert "succeed: {name: вперёд}" in import_xml(tmp_path / "tree.xml", CATALOGUE).text


def test_includes_bring_trees_and_models(write, convert):
    model = '<TreeNodesModel><Action ID="Look"><output_port name="seen"/></Action></TreeNodesModel>'
    write("more/lib.xml", f'<root><include path="../tree.xml"/>{COPY}{model}</root>')
    conversion = convert(
        '<Sequence><Look seen="{a}"/><SubTree ID="Copy" from="{a}"/></Sequence>',
        '<include path="more/lib.xml"/>',
    )
    assert list(conversion.unknown[0].outputs) == ["seen"]
    assert "params" not in conversion.text


def test_awkward_names_and_text_stay_names_and_text(write, convert):
    text = "a: b # $5 \"c\" '''\n]"
    escaped = text.replace('"', "&quot;").replace("\n", "&#10;")
    conversion = convert(
        f"""<Sequence><!-- one\ntwo: [ -->
            <Action ID='x&quot;&quot;&quot;; import os' id="1" class="2" pause="{escaped}" a-b="{{robot}}"/>
            <Leaf both="{{9 lives}}" name="no"/><None/><Action ID="Timeout2" timeout="null"/>
        </Sequence>""",
        f'<TreeNodesModel><Action ID="Leaf"><inout_port name="both">{escaped}</inout_port></Action></TreeNodesModel>',
    )
    assert errors_with_stubs(write, conversion) == []
    ports = yaml.safe_load(conversion.text)["tree"]["sequence"][0]["x_import_os"]
    assert ports == {"id_port": 1, "class": 2, "pause": text.replace("$", "$$"), "a_b": "$robot_key"}


def meaning(node):
    """A node and all below it, subtrees included. `set` and `compute` differ only in how they are written."""
    ports = {port: expr_meaning(expr) for port, expr in node.inputs.items()}
    outputs = {port: target.key for port, target in node.outputs.items()}
    tag, name = (text.replace("compute", "set") for text in (node.tag, node.name))
    below = [node.subtree.body] if node.subtree else node.children
    declared = {name: (port.kind, str(port.default)) for name, port in node.input_ports.items()}
    return tag, name, ports, outputs, declared, [meaning(child) for child in below]


def expr_meaning(expr):
    if expr.op == "negate" and expr.args[0].op == "const":
        return "const", -expr.args[0].value, []
    parts = [expr_meaning(arg) for arg in expr.args]
    if expr.op in ("and", "or"):
        parts = [inner for part in parts for inner in (part[2] if part[0] == expr.op else [part])]
    value = expr.value
    return expr.op, (value.points.tolist(), value.final_yaw) if hasattr(value, "points") else value, parts


AWKWARD = """
    name: 'a -- "b"'
    params: {limit: 90 deg, spots: [[1, 2], {x: 3, y: 4}], word: "a, b", unset: null}
    expect: {always: $robot.speed < 2, at_end: ["$word != 'x'"]}
    subtrees:
      twice:
        description: Doubles & more.
        inputs: {x: float, where: {type: pose, default: [1, 2]}, text: {type: str, default: "[$$"}}
        outputs: {y: float}
        tree: {compute: {y: 2 * $x + $limit + $where.x}}
    tree:
      sequence:
        - set: {n: 0, home: [1, $limit], said: it's <here>}
        - compute: {n: -(1 - $n) * (2 - (3 - 4)), flag: not ($n > 1 or $n < 0) and true}
        - twice: {x: $n + 1, y: $n, where: {x: $n, y: 2}, name: "one & <two>"}
        - log: "[$n] costs $$5: $word $unset"
        - fallback: [condition: defined($late) and $late > 0, set: {late: 1}]
        - parallel: {until: any, children: [wait: 0.0005, wait: 250 ms, wait: $n]}
        - follow_path: [[0, 0], [1, 1, 90 deg]]
        - retry: {attempts: forever, only: [lost], do: {fail: "{lost}"}}
        - for_each: {items: $spots, as: $spot, do: {plan_astar: $spot}}
"""


@pytest.mark.parametrize("name", [*sorted(path.stem for path in MISSIONS.glob("*.yaml")), "awkward"])
def test_missions_come_back_from_xml(write, name):
    before = read_sound_mission(str(write("awkward.yaml", AWKWARD)) if name == "awkward" else name, CATALOGUE)
    conversion = import_xml(write("tree.xml", export_xml(before, CATALOGUE)), CATALOGUE)
    assert (conversion.unknown, conversion.problems) == ([], [])
    after = read_sound_mission(str(write("back.yaml", conversion.text)), CATALOGUE)
    assert meaning(after.tree) == meaning(before.tree)
    assert {k: p.value for k, p in after.params.items()} == {k: p.value for k, p in before.params.items()}
    for part in ("robot", "world"):
        assert getattr(getattr(after, part), "name", None) == getattr(getattr(before, part), "name", None)
    for when, tests in before.expect.items():
        assert list(map(meaning, after.expect[when])) == list(map(meaning, tests))
    assert (after.name, after.description) == (before.name, before.description)


def test_the_model_describes_every_node_and_port_that_is_not_built_in():
    root = ElementTree.fromstring(export_xml(read_sound_mission("patrol", CATALOGUE), CATALOGUE))
    models = {model.get("ID"): {port.get("name") for port in model} for model in root.find("TreeNodesModel")}
    used = [
        e for tree in root.iter("BehaviorTree") for e in tree.iter() if e.tag.islower() or e.tag == "SubTree"
    ]
    assert len(used) > 5
    for element in used:
        assert element.attrib.keys() - {"ID", "name"} <= models[element.get("ID", element.tag)]


def test_the_command_lists_unknown_nodes_and_never_replaces_a_plugin(write, tmp_path):
    write("tree.xml", document('<Sequence><OpenDoor side="left"/></Sequence>'))
    done = cli("convert", "tree.xml", "--stubs", "mine.py", cwd=tmp_path)
    assert done.returncode == 0
    assert yaml.safe_load(done.stdout)["tree"] == {"sequence": [{"open_door": {"side": "left"}}]}
    assert "tree.xml:3:11: leaf OpenDoor -> open_door (in: side)" in done.stderr
    assert "class OpenDoor(Leaf)" in (tmp_path / "mine.py").read_text()
    write("mine.py", "precious")
    assert cli("convert", "tree.xml", "--stubs", "mine.py", cwd=tmp_path).returncode == 2
    assert (tmp_path / "mine.py").read_text() == "precious"


def test_the_command_exits_with_2_when_a_part_is_untranslated(write):
    done = cli("convert", write("tree.xml", document('<UnsetBlackboard key="a"/>')))
    assert done.returncode == 2
    assert "tree.xml:3:1: cannot translate" in done.stderr
    assert "untranslated" in done.stdout
