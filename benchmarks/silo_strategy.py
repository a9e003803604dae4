"""The look-ahead strategy against the two published schemes, between robots of equal speed."""

import math
import os
from collections import Counter
from collections.abc import Iterator

import numpy as np

from benchmarks._common import Figure, sample
from missiontree.robocon.strategy import rules
from missiontree.robocon.strategy.choice import Strategy, choose_silo
from missiontree.robocon.strategy.lookahead import worth_waiting

GAMES = sample(1000, least=300)
SILOS = [(0.0, 8.5 + 0.75 * index) for index in range(rules.SILOS)]
STORAGE = (4.0, 9.0), (5.8, 11.0)
MATCH, ARRIVAL = 180.0, 10.0  # s
TRIP = 6.0, 10.0  # s from one ball to the next, for either robot; about what the simulated one takes
PATIENCE = 12.0  # s after the rival's last ball, as in the mission
FROM_WAITING = 2.0  # s from seeing the rival's ball to placing ours


def play(rival: Strategy, patience: float, rng: np.random.Generator) -> list[list[str]]:
    """The silos at the end of one game, in which blue looks ahead."""
    silos: list[list[str]] = [[] for _ in SILOS]
    due = {team: ARRIVAL + rng.uniform(*TRIP) for team in rules.TEAMS}
    rival_placed = -math.inf
    while not rules.is_over(silos) and min(due.values()) <= MATCH:
        team = min(rules.TEAMS, key=lambda team: due[team])
        now, gives_up = due[team], rival_placed + patience
        if team == "blue" and now < gives_up and worth_waiting(silos, team):
            due[team] = min(due["red"], gives_up) + FROM_WAITING
            continue
        ball = rng.uniform(*STORAGE).tolist()
        distances = [math.dist(ball, silo) for silo in SILOS]
        silos[choose_silo("lookahead" if team == "blue" else rival, silos, team, distances)].append(team)
        due[team] += rng.uniform(*TRIP)
        rival_placed = now if team == "red" else rival_placed
    return silos


def main() -> Iterator[Figure]:
    rng = np.random.default_rng(int(os.environ.get("SEED", 0)))
    for patience, how, target in ((PATIENCE, "", 60), (0.0, ", never waiting", None)):
        for rival in ("nearest", "weighted"):
            games = [play(rival, patience, rng) for _ in range(GAMES)]
            for what, judge in (("decided games", rules.leader), ("instant wins", rules.instant_winner)):
                wins = Counter(map(judge, games))
                count = wins["blue"] + wins["red"]
                label = f"against {rival}{how}: ours of {count} {what}"
                yield Figure(label, 100 * wins["blue"] / count, "%", at_least=target)
