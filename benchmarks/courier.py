"""`courier` for HOURS simulated hours (24), with 500 random orders a day, charging and transient faults."""

import os
import sys
import time
from collections import Counter
from collections.abc import Iterator

import numpy as np
from py_trees.common import Status

from benchmarks._common import Figure, duration, resident_megabytes
from missiontree.behaviours.framework.events import Failure, Transition
from missiontree.language.load import Request, load_mission, load_robot
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Frame
from missiontree.runtime.orders.desk import Channel
from missiontree.runtime.session import Session
from missiontree.tools.stress.subject import fault_kinds

HOURS = duration(24, "HOURS", least=0.5)
ORDERS = int(os.environ.get("ORDERS", round(500 * HOURS / 24)))
SEED = int(os.environ.get("SEED", 1))
RUNTIME = 1800.0  # s at top speed: an eighth of the rover's, so that it charges often
FAULT_EVERY = 600.0  # s
LAST_ORDER = 900.0  # s before the end


class Witness(Channel):
    """Counts hand-overs from the tree's transitions, apart from the order book. As a channel it keeps the run open."""

    def __init__(self) -> None:
        self.megabytes: list[float] = []
        self.calls: Counter[tuple[str, str]] = Counter()
        self.charges = self.interrupted = 0

    def start(self, session: Session) -> None:
        self._session = session

    def tick(self, frame: Frame) -> None:
        session, now = self._session, frame.observation.time
        for event in frame.events:
            if isinstance(event, Transition):
                self._note(event.node.name, event.status)
        if "order" in frame.changed_keys:
            self._order = session.blackboard["order"]["id"]
        if now < 60 * (len(self.megabytes) + 1):
            return
        self.megabytes.append(resident_megabytes())
        if len(self.megabytes) % 60 == 0:
            statuses = dict(Counter(record["status"] for record in self.desk.ledger.records()))
            spent = f"{self.megabytes[-1]:.1f} MB, {time.process_time():.0f} s of CPU"
            print(f"    hour {now / 3600:.0f}: {statuses}, {self.charges} charges, {spent}", file=sys.stderr)
        if now >= 3600 * HOURS and (not self.desk.ledger.open_count or now >= 3600 * (HOURS + 2)):
            session.end("interrupted", Failure("hours_up"))

    def _note(self, name: str, status: Status) -> None:
        if status is Status.SUCCESS and name in ("fetch", "deliver"):
            self.calls[self._order, name] += 1
        self.charges += name == "recharge" and status is Status.SUCCESS
        self.interrupted += name in ("fetch", "deliver") and status is Status.INVALID


def main() -> Iterator[Figure]:
    rover, witness, random = load_robot("rover"), Witness(), np.random.default_rng(SEED)
    robot = rover.model_copy(update={"battery": rover.battery.model_copy(update={"runtime": RUNTIME})})
    mission = load_mission(Request("courier", robot))
    kinds = fault_kinds(mission)
    transient = [name for name in kinds.possible if not kinds.effects[name].momentary]
    times = np.sort(random.uniform(10, 3600 * HOURS, round(3600 * HOURS / FAULT_EVERY)))
    faults = [f"{random.choice(transient)}@{at:.2f}+{random.uniform(1, 5):.2f}" for at in times]
    script = {
        "random": {"orders": ORDERS, "within": 3600 * HOURS - LAST_ORDER, "ignored": 0.2},
        "answers": [{"question": "for reception", "answer": "yes"}, {"question": "taken", "answer": "yes"}],
    }
    script["answers"] += [{"question": place, "answer": "yes"} for place in ("lab", "office", "store")]
    result = prepare(mission, RunOptions(SEED, faults=faults, script=script), [witness]).run()

    records, calls = witness.desk.ledger.records(), witness.calls
    done = [r for r in records if r["status"] == "done"]
    failed = [r for r in records if r["status"] == "failed" and r["reason"]]
    once = sum(calls[r["id"], "fetch"] == calls[r["id"], "deliver"] == 1 for r in done)
    print(f"    faults: {', '.join(transient)}", file=sys.stderr)
    print(f"    failures: {dict(Counter(r['reason'].partition(':')[0] for r in failed))}", file=sys.stderr)
    span = min(60, len(witness.megabytes) // 2)
    first, last = max(witness.megabytes[:span]), max(witness.megabytes[-span:])
    yield Figure(f"ran until: {result.reason}", result.mission_time / 3600, "h", at_least=HOURS)
    yield Figure("transient faults", len(faults))
    yield Figure("orders done, with one fetch and one delivery", once)
    yield Figure("orders failed with a reason", len(failed))
    yield Figure(f"other orders, of {ORDERS}", ORDERS - once - len(failed), at_most=0)
    yield Figure("calls made twice", sum(count > 1 for count in calls.values()), at_most=0)
    yield Figure("charges", witness.charges)
    yield Figure("calls that charging cut short", witness.interrupted)
    yield Figure("lowest charge", 100 * result.truth["battery"]["lowest"], "%", at_least=1)
    yield Figure("collisions", result.truth["collisions"], at_most=0)
    yield Figure("driven", result.truth["distance"] / 1000, "km")
    yield Figure(f"most memory in the first {span} minutes", first, "MB")
    yield Figure(f"most memory in the last {span}, over that", last / first, "x", at_most=1.05)
