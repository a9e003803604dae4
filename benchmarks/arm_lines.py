"""Every one-byte damage to the RoArm's lines, as the emulator's parser reads it, beside plain JSON."""

import json
from collections import Counter
from collections.abc import Iterator

from benchmarks._common import Figure
from missiontree.drivers.roarm.lines import move_line
from missiontree.simulation.emulators.arduino_json import read_numbers
from missiontree.simulation.emulators.damage import each_damage
from missiontree.skills.arm.kinematics import JOINT_NAMES, SERVO_STEP

ANGLES = (*JOINT_NAMES, "hand")
MOVE = ((0.1234, -0.2345, 1.5708, 0.3456, -0.4567), 0.4, 1.0)


def outcomes(line: bytes) -> Counter[str]:
    meant, counts = read_numbers(line), Counter()
    for damaged in set(each_damage(line)):
        counts["all"] += 1
        for piece in damaged.split(b"\n")[:-1]:
            if (read := read_numbers(piece + b"\n")) is None:
                continue
            code = int(read.get("T", 0))
            counts["falls"] += code == 0
            counts["wrong goal"] += code == 102 and any(
                abs(read.get(key, 0) - meant[key]) > SERVO_STEP for key in ANGLES
            )
    return counts


def main() -> Iterator[Figure]:
    ours = move_line(*MOVE)
    read = read_numbers(ours)
    fields = {"T": 102} | {key: read[key] for key in ANGLES} | {key: int(read[key]) for key in ("spd", "acc")}
    plain = json.dumps(fields, separators=(",", ":")).encode() + b"\n"
    bare = move_line(*MOVE, bare=True)
    for name, line, most in (("json", ours, 100), ("bare_keys", bare, 2), ("plain JSON", plain, None)):
        counts = outcomes(line)
        yield Figure(f"{name}: of {counts['all']} damages, the arm falls", counts["falls"], at_most=most)
        losses = [read_numbers(line[:at] + line[at + 1 :]) for at in range(len(line))]
        falls = sum(read is not None and not read.get("T") for read in losses)
        yield Figure(f"{name}: of {len(line)} lost bytes, the arm falls", falls, at_most=most and 1)
        yield Figure(f"{name}: a wrong goal", counts["wrong goal"])
