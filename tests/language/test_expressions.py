import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from missiontree import InputError, Pose
from missiontree.behaviours.framework.ports import Input
from missiontree.core.errors import Place
from missiontree.language.expressions.evaluate import EVALUATION_ERRORS, reader_for
from missiontree.language.expressions.parse import parse_expression
from missiontree.language.expressions.tree import Expr

KEYS = {"n": 7, "p": Pose(3, 4, 1), "spots": [[1, 2], {"x": 5, "y": 6}], "word": "red", "цель": 2}


def value_of(text):
    return reader_for(parse_expression(text, Place("m.yaml", 1, 1, text)), KEYS)()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - -1", 8),
        ("$n // 2 + $n % 2 + $n / 2", 7.5),
        ("2 ** 3", 8.0),
        ("90 deg + 250mm + 1e-3", math.pi / 2 + 0.251),
        ("0 < $n <= 7 and not $n == 3", True),
        ("$n > 9 || !false && true", True),
        ("$word == 'red' and $word in ['red', \"blue\"] and 'x' not in $word", True),
        ("'a $n' + '#'", "a $n#"),
        ("$spots[0].y + $spots[-1].x + len($spots)", 9),
        ("distance($p, [0, 0])", 5.0),
        ("pose($p.x, 0).x", 3.0),
        ("max(1, $n, 3) + round(2.6) + floor(-0.5) + abs(-1)", 10),
        ("1 if defined($none) else default($none, 2) + default($n, 0)", 9),
        ("defined($none) and $none > 1", False),
        ("$цель * 2", 4),
    ],
)
def test_values(text, value):
    assert value_of(text) == (pytest.approx(value) if isinstance(value, float) else value)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("__import__('os')", "unknown function '__import__'"),
        ("n > 1", r"write \$n for a key"),
        ("$n = 1", "compare with '=='"),
        ("$n > 0,5", "decimals with a point"),
        ("sqr(4)", "did you mean 'sqrt'"),
        ("min(1)", "wrong number of arguments"),
        ("defined(1)", r"takes a plain \$key"),
        ("$word.upper()", "cannot read"),
        ("[$n for $n in $spots]", "unknown word"),
        ("1 # 2", "cannot read"),
        ("1e999", "too large"),
        ("(" * 500 + "1" + ")" * 500, "cannot read"),
        ("1" + "+1" * 900, "limit"),
        ("1" + " " * 3000, "limit"),
    ],
)
def test_what_is_not_an_expression_is_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        value_of(text)


@pytest.mark.parametrize(
    "text",
    ["$p.__class__", "$word.upper", "9 ** 9 ** 9", "$word * 999999999", "1 / 0", "$spots[5]", "sqrt(-1)"],
)
def test_nothing_reaches_python_or_runs_away(text):
    with pytest.raises(EVALUATION_ERRORS):
        value_of(text)


@pytest.mark.parametrize("step", ["$v + $v", "[$v, $v]"])
def test_a_value_that_doubles_in_a_loop_hits_a_limit(step):
    keys = {"v": [1]}
    grow = reader_for(parse_expression(step, Place("m.yaml")), keys)

    def loop():
        for _ in range(40):
            keys["v"] = grow()

    with pytest.raises(ValueError, match="limit"):
        loop()


PIECES = [
    "$n",
    "$p",
    ".x",
    "$spots",
    "$word",
    "1",
    "'a'",
    "min",
    "len",
    "if",
    "else",
    "not",
    "in",
    *"()[],+-*/<.!=",
]


@pytest.mark.long
@given(st.lists(st.sampled_from(PIECES), max_size=9).map(" ".join) | st.text(max_size=20))
def test_any_text_gives_a_value_or_a_known_error(text):
    try:
        result = value_of(text)
    except (InputError, KeyError, *EVALUATION_ERRORS):
        return
    assert isinstance(result, int | float | str | list | dict | Pose)


def test_a_port_follows_a_list_that_is_changed_in_place():
    place, keys = Place("m.yaml", 1, 1, ""), {"goal": [1, 2]}
    read = reader_for(Expr("accept", place, (parse_expression("$goal", place),), Input(Pose)), keys)
    assert read() == read() == Pose(1, 2, any_yaw=True)
    keys["goal"].append(3)
    assert read() == Pose(1, 2, 3)
    keys["goal"][0] = 5
    assert read() == Pose(5, 2, 3)
    keys["goal"][0] = "north"
    with pytest.raises(ValueError, match="north"):
        read()
