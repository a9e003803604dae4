"""Named places, maps and lists in expressions, and references in text."""

import numpy as np
import pytest

from missiontree import InputError, Pose, Status
from missiontree.core.errors import Place
from missiontree.core.grid import FREE, Grid
from missiontree.core.map_files import write_map
from missiontree.language.expressions.parse import parse_text
from missiontree.language.load import Request, load_mission, mission_problems
from missiontree.language.unparse import written_value

WORLD = "bounds: [-9, -9, 9, 9]\nplaces: {lab: [5, 3, 90 deg], store: [1, 2], 101: [4, 4]}\n"
PARAMS = "params: {q: [a, b, c], site: lab, n: 1, spots: {store: [2, 1], 7: [0, 3]}}\n"
VISIT = "subtrees: {visit: {inputs: {at: pose}, outputs: {x: float}, tree: {compute: {x: $at.x}}}}\n"


@pytest.fixture
def problems(write):
    def check(text):
        found = mission_problems(Request(write("m.yaml", text), world=write("w.yaml", WORLD)))
        return [p.message for p in found if "never used" not in p.message]

    return check


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("$spots['store']", [2, 1]),
        ("$spots[7][1]", 3),
        ("$site in $spots", False),
        ("'store' in $spots and len($spots) == 2", True),
        ("$q[1:]", ["b", "c"]),
        ("$q[:-$n]", ["a", "b"]),
        ("$site[:2]", "la"),
    ],
)
def test_maps_and_slices(harness, expression, value):
    run = harness.tree(f'{PARAMS}tree: {{compute: {{got: "{expression}"}}}}')
    assert (run.tick(), run.outputs["got"]) == (Status.SUCCESS, value)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("next is $q[0], file ${site}.yaml", "next is a, file lab.yaml"),
        ("$q[$n] $q[1:] $spots['store'][0] ${n + 1}th", "b [b, c] 2 2th"),
        # As in 0.1.0:
        ("$n[0] $n[m/s] $q [0] $q[x]", "1[0] 1[m/s] [a, b, c] [0] [a, b, c][x]"),
        ("${files[$n]} ${DIR-$site} ${A['$$']}", "${files[1]} ${DIR-lab} ${A['$']}"),
        ("${HOME}/x $${site} ${} ${1} ${site", "${HOME}/x ${site} ${} ${1} ${site"),
    ],
)
def test_references_in_text(harness, text, shown):
    run = harness.tree(f'{PARAMS}tree: {{log: "{text}"}}')
    run.tick()
    assert run.messages == [shown]


def test_text_is_written_back_as_it_reads():
    text = "$q[0] ${site}.yaml $n[1] $$5"
    assert written_value(parse_text(text, Place("m"))) == text


@pytest.mark.parametrize(
    ("step", "x"),
    [
        ("visit: {at: lab, x: $x}", 5),
        ("visit: {at: 101, x: $x}", 4),
        ("visit: {at: $site, x: $x}", 5),
        ("for_each: {items: [lab, [7, 7], store], as: $p, do: {visit: {at: $p, x: $x}}}", 1),
        ("compute: {x: \"place($site).y + distance('store', [1, 0])\"}", 5),
    ],
)
def test_a_name_serves_as_a_pose(harness, write, step, x):
    run = harness.mission(
        write("m.yaml", f"{PARAMS}{VISIT}tree: {{{step}}}"), world=write("w.yaml", WORLD), simulate=False
    )
    assert (run.run(), run.outputs["x"]) == (Status.SUCCESS, x)
    assert run.context.site.places["store"] == Pose(1, 2, any_yaw=True)


@pytest.mark.parametrize(
    "tree",
    [
        "navigate: lbb",
        "navigate: $wrong",
        "follow_path: [store, lbb]",
        "for_each: {items: [store, lbb], as: $p, do: {navigate: $p}}",
        "sequence: [set: {next: lbb}, navigate: $next]",
        "condition: \"distance($robot.pose, 'lbb') < 1\"",
    ],
)
def test_a_misspelt_place_is_found_once(problems, tree):
    (message,) = problems(f"include: navigation\nparams: {{wrong: lbb}}\ntree: {{{tree}}}")
    assert "unknown place 'lbb'; did you mean 'lab'?" in message


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("tree: {log: '${sit}'}", "stays as it is written; did you mean 'site'?"),
        ("tree: {save_map: $site.yaml}", "write ${site}.yaml"),
        ("tree: {plan_astar: \"$spots['stor']\"}", "did you mean 'store'?"),
        ("tree: {take: {items: [1], as: $x}}", "give the key that holds the list"),
        ("tree: {sequence: [take: {items: $q, as: $x}, wait: $x]}", "$x is a str"),
        ("tree: next_order", "declares no orders"),
        (
            "orders: {fields: {to: place}}\ntree: {sequence: [next_order, log: $order.too]}",
            "did you mean 'to'?",
        ),
        ("orders: {fields: {to: {type: place, default: lbb}}}\ntree: next_order", "unknown place"),
        ("orders: {fields: {id: str}}\ntree: next_order", "every order has 'id' already"),
        ("tree: {ask: {question: ok, choices: [a, A]}}", "no two alike"),
        ("tree: dock", "add 'chargers:'"),
    ],
)
def test_the_check_says_what_is_wrong(problems, text, complaint):
    (message,) = problems(PARAMS + text)
    assert complaint in message


def test_a_file_of_ones_own_is_not_hidden_by_a_name_that_was_bundled_later(write):
    write("charging.yaml", "subtrees: {plug_in: {tree: {wait: 1}}}"), write("laboratory.yaml", WORLD)
    mission = load_mission(Request(write("m.yaml", "world: laboratory\ninclude: [charging]\ntree: plug_in")))
    assert (mission.tree.tag, [*mission.world.site.places]) == ("plug_in", ["lab", "store", "101"])


def test_a_mission_that_has_a_librarys_name_still_includes_the_library(write):
    path = write("charging.yaml", "world: laboratory\ninclude: [charging]\ntree: {go_to_dock: home}")
    assert load_mission(Request(path)).tree.tag == "go_to_dock"


def test_zones_that_have_no_effect_are_warned_of(write, tmp_path):
    def warnings(world, **options):
        write("w.yaml", f"{WORLD}{world}")
        request = Request(write("m.yaml", "world: w.yaml\ntree: {wait: 1}"), **options)
        return " ".join(p.message for p in mission_problems(request) if p.warning)

    write_map(Grid(np.full((40, 40), FREE, np.int8), 0.1, Pose(-2, -2)), blank := tmp_path / "blank.yaml")
    zones = "zones: [{keep_out: true, polygon: [[7, 7], [8, 7], [8, 8]]}]"
    assert warnings(zones) == warnings("", map=blank) == ""
    assert "its zones are not kept to" in warnings(zones, map=blank)
    assert "forbids nothing" in warnings("keep_out_mask: blank.yaml")


def test_without_places_text_is_still_no_pose(harness):
    with pytest.raises(InputError, match=r"expected a pose.*for a key, write \$goal"):
        harness.tree("tree: {plan_astar: goal}")


def test_take_empties_a_list_and_wait_until_sees_it(harness):
    run = harness.tree("""
        params: {q: [a, b]}
        tree:
          parallel:
            - wait_until: len($q) == 0
            - invert: {repeat: {times: forever, do: {sequence: [take: {items: $q, as: $x}, log: $x, wait: 1]}}}
        """)
    assert (run.run(), run.messages, run.outputs["q"]) == (Status.SUCCESS, ["a", "b"], [])


def test_wait_until_times_out(harness):
    run = harness("wait_until", {"condition": False, "timeout": 1})
    assert (run.run(), run.reason, run.time) == (Status.FAILURE, "timeout", 1)


@pytest.mark.parametrize(("remember", "visits"), [(True, "abc"), (False, "aabc")])
def test_for_each_goes_on_after_a_halt_only_if_told(harness, remember, visits):
    loop = f"{{items: $q, as: $o, remember: {remember}, do: {{sequence: [wait: 1, log: $o]}}}}"
    run = harness.tree(f"{PARAMS}tree: {{for_each: {loop}}}")
    run.tick(25)
    run.halt()
    run.restart()
    assert (run.run(), "".join(run.messages)) == (Status.SUCCESS, visits)
    assert (run.run(), "".join(run.messages)) == (Status.SUCCESS, f"{visits}abc")
