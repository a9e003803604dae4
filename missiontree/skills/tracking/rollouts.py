"""Imagining where a plan of velocities leads, and what that costs. Everything is in the base frame of now.

A plan has a row of vx, vy, wz for the end of each step. A reference has a row of x, y, the direction of the
path and the speed wanted, for each of its evenly spaced points. A mover is a disc: x, y, radius, vx, vy.
"""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.footprint import gap_to_point
from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel

# Indices into `setup`, the array that carries a tick's numbers into the kernels.
STEP, SPEED, TURN_RATE, ACCELERATION, TURN_ACCELERATION, HOLONOMIC, DIRECTION = range(7)
ROUNDING, OUTER_RADIUS, CLEARANCE, PATH_WEIGHT, SMOOTHNESS_WEIGHT = range(7, 12)

_MARGIN = 0.04  # m; wider than the safety gate's, so that the gate need not step in
_COLLISION = 100.0  # the cost of each step from a collision on
_AIM = 0.35  # m along the path's tangent at which the robot is asked to head
_CREEP = 0.25  # m/s; the profile ends at zero, which alone would never arrive
_ARRIVAL = 2.5  # m/s for each metre to go, at most
_MOVER_CLEARANCE = 0.4  # m; wide, because its velocity is a guess
_MOVER_COST = 8.0  # of each step that touches where a mover will be
_FORESIGHT = 2.5  # s past a plan's end for which the robot and the movers are taken to hold their velocities
_MEETING_COST = 60.0  # of touching one then
_SEEDED_PACES = (1.0, 0.5, 0.2, 0.0)  # shares of the speed wanted, for the plans that simply pursue the path


@kernel("f8(f8[:, ::1], f8[:, ::1], f8[::1], f8, f8, f8)")
def _gap(obstacles: Floats, corners: Floats, setup: Floats, x: float, y: float, yaw: float) -> float:
    """From the footprint at this pose to the nearest obstacle, up to the clearance wanted."""
    cos, sin, gap = math.cos(yaw), math.sin(yaw), setup[CLEARANCE]
    for index in range(len(obstacles)):
        dx, dy = obstacles[index, 0] - x, obstacles[index, 1] - y
        if dx * dx + dy * dy < (setup[OUTER_RADIUS] + gap) ** 2:
            gap = min(gap, gap_to_point(corners, setup[ROUNDING], cos * dx + sin * dy, cos * dy - sin * dx))
    return float(gap)


@kernel("f8(f8[:, ::1], f8, f8, f8, f8, f8, f8, f8)")
def _crowding(
    movers: Floats, radius: float, time: float, x: float, y: float, vx: float, vy: float, span: float
) -> float:
    """How near the robot comes to the movers in the `span` seconds from `time`: 0 is clear, and 1 a touch."""
    crowding = 0.0
    for index in range(len(movers)):
        mover = movers[index]
        dx, dy = mover[0] + mover[3] * time - x, mover[1] + mover[4] * time - y
        dvx, dvy = mover[3] - vx, mover[4] - vy
        when = min(span, max(0.0, -(dx * dvx + dy * dvy) / (dvx * dvx + dvy * dvy + 1e-9)))
        gap = math.hypot(dx + dvx * when, dy + dvy * when) - mover[2] - radius
        crowding += max(0.0, 1 - gap / _MOVER_CLEARANCE) ** 2 / (1 + when)
    return crowding


@kernel("Tuple((i8, f8, f8, f8, f8))(f8[:, ::1], i8, f8, f8)")
def _guidance(reference: Floats, place: int, x: float, y: float) -> tuple[int, float, float, float, float]:
    """The robot's new place on the reference, its offset, the way to go, the speed wanted, and the way left."""
    last = len(reference) - 1
    squared = (reference[place, 0] - x) ** 2 + (reference[place, 1] - y) ** 2
    while place < last:
        further = (reference[place + 1, 0] - x) ** 2 + (reference[place + 1, 1] - y) ** 2
        if further > squared:
            break
        place, squared = place + 1, further
    left = (last - place) * math.hypot(reference[1, 0] - reference[0, 0], reference[1, 1] - reference[0, 1])
    cos, sin = math.cos(reference[place, 2]), math.sin(reference[place, 2])
    dx, dy = reference[place, 0] - x, reference[place, 1] - y
    offset = math.sqrt(squared) if place == last else abs(cos * dy - sin * dx)
    way = math.atan2(dy + min(_AIM, left) * sin, dx + min(_AIM, left) * cos)
    to_go = left + math.sqrt(squared)
    return place, offset, way, min(max(reference[place, 3], _CREEP), _ARRIVAL * to_go), to_go


@kernel("f8(f8[:, ::1], f8[:, ::1], f8, f8[::1], " + 4 * "f8[:, ::1], " + "f8[::1], f8, f8)")
def _roll_out(
    plan: Floats, trail: Floats, pace: float, velocity: Floats, reference: Floats,
    obstacles: Floats, movers: Floats, corners: Floats, setup: Floats, least_gap: float, enough: float,
) -> float:  # fmt: skip
    """The cost of `plan`, which is cut to the base's limits in place; given up early once above `enough`.

    With a `pace` of 0 or more the plan is first made up, step by step, by pursuing the path.
    """
    dt, direction, holonomic = setup[STEP], setup[DIRECTION], setup[HOLONOMIC] > 0
    most, most_turn = setup[ACCELERATION] * dt, setup[TURN_ACCELERATION] * dt
    vx, vy, wz = velocity[0], velocity[1], velocity[2]
    x = y = yaw = cost = 0.0
    place, offset, way, wanted, to_go = _guidance(reference, 0, x, y)
    error = (way + math.pi * (direction > 0)) % math.tau - math.pi
    for step in range(len(plan)):
        to_vx, to_vy, to_wz = plan[step, 0], plan[step, 1], plan[step, 2]
        if pace >= 0:
            along = math.cos(error) if holonomic else max(0.0, math.cos(min(abs(2 * error), 2.0)))
            to_vx, to_vy = direction * pace * wanted * along, direction * pace * wanted * math.sin(error)
            to_wz = math.copysign(
                min(4 * abs(error), math.sqrt(setup[TURN_ACCELERATION] * abs(error))), error
            )
        if not holonomic:
            to_vx, to_vy = direction * max(0.0, direction * to_vx), 0.0
        share = min(1.0, setup[SPEED] / (math.sqrt(to_vx**2 + to_vy**2) + 1e-12))
        dvx, dvy = to_vx * share - vx, to_vy * share - vy
        share = min(1.0, most / (math.sqrt(dvx**2 + dvy**2) + 1e-12))
        dvx, dvy = dvx * share, dvy * share
        dwz = min(most_turn, max(-most_turn, min(setup[TURN_RATE], max(-setup[TURN_RATE], to_wz)) - wz))
        turn = (wz + dwz / 2) * dt
        cos, sin = math.cos(yaw + turn / 2), math.sin(yaw + turn / 2)
        x += dt * (cos * (vx + dvx / 2) - sin * (vy + dvy / 2))
        y += dt * (sin * (vx + dvx / 2) + cos * (vy + dvy / 2))
        yaw, vx, vy, wz = yaw + turn, vx + dvx, vy + dvy, wz + dwz
        plan[step, 0], plan[step, 1], plan[step, 2] = vx, vy, wz
        trail[step + 1, 0], trail[step + 1, 1] = x, y

        place, offset, way, wanted, to_go = _guidance(reference, place, x, y)
        error = (way - yaw + math.pi * (direction > 0)) % math.tau - math.pi
        wanted = min(wanted, setup[SPEED])
        scale, speed = max(wanted, min(_CREEP, setup[SPEED])), math.sqrt(vx * vx + vy * vy)
        wanted_x, wanted_y = direction * wanted * math.cos(error), direction * wanted * math.sin(error)
        cost += ((vx - wanted_x) ** 2 + (vy - wanted_y) ** 2) / scale**2
        cost += error**2 * (0.1 * min(1.0, to_go) ** 2 if holonomic else min(1.0, 20 * to_go))
        cost += (
            setup[PATH_WEIGHT] * offset * min(offset, 0.1)
        )  # linear far off, or it would outweigh all else
        cost += setup[SMOOTHNESS_WEIGHT] * ((dvx**2 + dvy**2) / most**2 + 4 * dwz**2 / most_turn**2)
        gap = _gap(obstacles, corners, setup, x, y, yaw)
        if gap < least_gap:
            cost += _COLLISION * (1 + 10 * (least_gap - gap))
        # Closeness costs only in motion: otherwise standing before a narrow gap would beat passing it.
        sweep = speed + abs(wz) * (setup[OUTER_RADIUS] - setup[ROUNDING])
        cost += (1 - max(gap, 0.0) / setup[CLEARANCE]) ** 2 * (2 * sweep**2 + 0.7 * speed / scale)
        if len(movers):
            time, radius = (step + 1) * dt, setup[OUTER_RADIUS]
            cost += _MOVER_COST * _crowding(movers, radius, time, x, y, 0.0, 0.0, 0.0)
            if step == len(plan) - 1:
                over_x, over_y = cos * vx - sin * vy, sin * vx + cos * vy
                span = min(_FORESIGHT, to_go / (speed + 1e-9))
                cost += _MEETING_COST * _crowding(movers, radius, time, x, y, over_x, over_y, span)
        if cost > enough:
            for later in range(step + 2, len(trail)):
                trail[later, 0], trail[later, 1] = x, y
            break
    return float(cost)


@kernel("i8(f8[:, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[::1], " + 4 * "f8[:, ::1], " + "f8[::1])", rare=True)
def improve(
    best: Floats, trails: Floats, noise: Floats, velocity: Floats,
    reference: Floats, obstacles: Floats, movers: Floats, corners: Floats, setup: Floats,
) -> int:  # fmt: skip
    """Replace `best` by the cheapest of itself, a few pursuits of the path, and variations on the best so far.

    `noise[sample, axis]` holds a variation's size at the start, middle and end of the plan. Each sample's
    positions go to `trails`; the index of the winner is returned.
    """
    least_gap = min(_MARGIN, _gap(obstacles, corners, setup, 0.0, 0.0, 0.0) - 0.002)
    plan, lowest, winner = np.empty_like(best), math.inf, 0
    for sample in range(len(noise)):
        pace = _SEEDED_PACES[sample - 1] if 0 < sample <= len(_SEEDED_PACES) else -1.0
        for step in range(len(plan)):
            late = 2 * step / (len(plan) - 1) - 1
            for axis in range(3):
                edge = noise[sample, axis, 2 if late > 0 else 0]
                change = abs(late) * edge + (1 - abs(late)) * noise[sample, axis, 1]
                plan[step, axis] = best[step, axis] + (change if sample else 0.0)
        cost = _roll_out(
            plan,
            trails[sample],
            pace,
            velocity,
            reference,
            obstacles,
            movers,
            corners,
            setup,
            least_gap,
            lowest,
        )
        if cost < lowest:
            lowest, winner = cost, sample
            for step in range(len(plan)):
                for axis in range(3):
                    best[step, axis] = plan[step, axis]
    return winner
