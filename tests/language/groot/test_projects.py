"""Trees as real projects have them: in several files, with leftovers, and with names of their own."""

import pytest

from missiontree.language.catalogue import Catalogue
from missiontree.language.groot.importer import import_xml
from missiontree.language.groot.verify import check_errors


def xml(body, main="Main", version=' BTCPP_format="4"'):
    return f'<root{version} main_tree_to_execute="{main}">{body}</root>'


def tree(name, body):
    return f'<BehaviorTree ID="{name}">{body}</BehaviorTree>'


def converted(paths, tmp_path):
    conversion = import_xml(paths, Catalogue())
    assert [p for p in conversion.problems if not p.warning] + check_errors(conversion, tmp_path, ()) == []
    return conversion.text


def test_a_default_that_is_a_key_is_left_to_the_user(write, tmp_path):
    model = (
        '<TreeNodesModel><SubTree ID="Main"><input_port name="to" default="{to}"/></SubTree></TreeNodesModel>'
    )
    assert "  to: null\n" in converted(write("t.xml", xml(tree("Main", '<Go to="{to}"/>') + model)), tmp_path)


def test_root_keys_of_uncalled_trees_become_their_inputs(write, tmp_path):
    spare = tree("Spare", '<SubTree ID="Inner"/>') + tree("Inner", '<Test state="{@power}"/>')
    assert "params:" not in converted(write("t.xml", xml(tree("Main", "<Beep/>") + spare)), tmp_path)


def test_several_files_or_their_folder(write, tmp_path):
    files = [
        write("trees/a.xml", xml(tree("Undock", "<Reverse/>"), main="Undock")),
        write("trees/b.xml", xml(tree("Main", '<SubTree ID="Undock"/>'))),
    ]
    write("trees/package.xml", "<!DOCTYPE package><package/>")
    assert "name: main" in converted(files, tmp_path)
    assert converted([tmp_path / "trees"], tmp_path) == converted(files, tmp_path)
    assert "give that or its folder" in import_xml(files[1], Catalogue()).problems[0].message


@pytest.mark.parametrize(
    ("node", "becomes"),
    [
        ('<Action ID="Sleep" seconds="2"/>', "custom_sleep"),
        ('<Script file="a.sh"/>', "custom_script"),
        ('<Delay delay_msec="5"/>', "custom_delay"),
        ('<Sleep msec="2000"/>', "wait: 2"),
    ],
)
def test_a_version_3_node_may_share_a_built_ins_name(write, tmp_path, node, becomes):
    assert becomes in converted(write("t.xml", xml(tree("Main", node), version="")), tmp_path)


@pytest.mark.parametrize(
    ("comments", "code_page", "kept", "warning"),
    [
        (
            ["回家充电", "目录"],
            "gbk",
            ["回家充电", "目录"],
            "were read as GBK",
        ),  # the second is valid UTF-8 too
        (["Größe für"], "cp1252", ["Gr\ufffd\ufffde f\ufffdr"], "are garbled"),
        (["回家", "é"], "utf-8", ["回家", "é"], None),
    ],
)
def test_comments_in_an_undeclared_code_page_are_read_or_warned_of(
    comments, code_page, kept, warning, tmp_path
):
    body = "".join(f"\n<!-- {comment} -->" for comment in comments) + tree("Main", "<AlwaysSuccess/>")
    (path := tmp_path / "t.xml").write_bytes(xml(body).encode(code_page))
    assert converted(path, tmp_path).splitlines()[: len(kept)] == [f"# {comment}" for comment in kept]
    warnings = [(p.place.line, warning in p.message) for p in import_xml(path, Catalogue()).problems]
    assert warnings == [(2, True)] * bool(warning)
