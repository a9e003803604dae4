import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.silo_strategy import PATIENCE, play
from missiontree.robocon.strategy import rules
from missiontree.robocon.strategy.choice import choose_silo
from missiontree.robocon.strategy.lookahead import _after, solve, worth_waiting

COLOURS = {"O": "blue", "X": "red", "P": "purple"}
EVEN = [1.0] * 5
STRATEGIES = ("nearest", "weighted", "lookahead")


def silos(text):
    """Bottom first: O is ours, X the rival's, P purple and - an empty silo."""
    return [[COLOURS[ball] for ball in silo.strip("-")] for silo in text.split()]


def test_exactly_three_stacks_count_for_a_team():
    stacks = ["".join(balls) for count in range(4) for balls in itertools.product("OX", repeat=count)]
    assert {s for s in stacks if rules.counts_for(silos(s or "-")[0], "blue")} == {"OOO", "OXO", "XOO"}


@pytest.mark.parametrize(
    ("text", "over", "leader", "points"),
    [
        ("OOO OXO XOO XXX XXX", True, "blue", (210, 240)),
        ("OOX OOX XXO XXO OXX", True, "red", (210, 240)),
        ("OOO OXO X - P", False, "blue", (150, 60)),
        ("O X - - -", False, None, (30, 30)),
    ],
)
def test_an_instant_win_comes_before_points(text, over, leader, points):
    state = silos(text)
    assert (rules.is_over(state), rules.leader(state)) == (over, leader)
    assert tuple(rules.score(state).values()) == points


def test_nearest_skips_a_full_silo_and_ties_go_to_the_first():
    assert choose_silo("nearest", silos("OX - XXX - OO"), "blue", [3, 2, 1, 2, 3]) == 1


def test_weighted_prefers_silos_in_the_published_order():
    ranked = ["OX", "OO", "XX", "-", "O", "X"]
    for better, worse in itertools.pairwise(ranked):
        assert choose_silo("weighted", silos(f"{worse} {better}"), "blue", [1, 4]) == 1


@pytest.mark.parametrize("strategy", STRATEGIES[1:])
@pytest.mark.parametrize("text", ["OOO OXO XX OO -", "XXX XOX OO XX -"])
def test_a_win_is_taken_and_a_loss_is_blocked(strategy, text):
    assert choose_silo(strategy, silos(text), "blue", EVEN) == 3


@given(st.lists(st.lists(st.sampled_from([*COLOURS.values()]), max_size=3), min_size=1, max_size=5))
def test_every_strategy_picks_a_silo_with_room_if_there_is_one(state):
    for strategy in STRATEGIES:
        index = choose_silo(strategy, state, "red", [1.0] * len(state))
        assert all(len(silo) == 3 for silo in state) if index is None else len(state[index]) < 3


@pytest.mark.parametrize("text", ["P - - - -", "OP PP X - PPP", "OOP XPX", "POO - O"])
def test_once_solved_no_position_is_searched_in_a_tick(text):
    solve()
    searched = _after.cache_info().misses
    choose_silo("lookahead", silos(text), "blue", EVEN)
    worth_waiting(silos(text), "red")
    assert _after.cache_info().misses == searched


def test_unopposed_the_search_wins_with_nine_balls_and_never_waits():
    state = silos("- - - - -")
    for _ in range(9):
        assert not worth_waiting(state, "blue")
        state[choose_silo("lookahead", state, "blue", EVEN)].append("blue")
    assert rules.instant_winner(state) == "blue"


def test_it_waits_rather_than_hand_the_rival_its_third_silo():
    assert worth_waiting(silos("XXX OXX OOO OXO O"), "blue")
    assert not worth_waiting(silos("XXX OXX OOO OXO OX"), "blue")


@pytest.mark.parametrize("rival", STRATEGIES[:2])
def test_the_search_beats_the_published_schemes(rival):
    rng = np.random.default_rng(0)
    assert sum(rules.leader(play(rival, PATIENCE, rng)) == "blue" for _ in range(300)) >= 180
