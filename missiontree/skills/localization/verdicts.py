"""What a search of the map means for the pose that the robot holds. Scores are in patches of surface."""

from __future__ import annotations

from typing import Literal

from missiontree.skills.localization.global_search import Candidate, Findings
from missiontree.skills.localization.scan_matching import is_near

Standing = Literal["firm", "shaken", "void"]
"""How much a pose is favoured over its rivals.

firm: a given start or a clear winner, and each scan since has followed from the last.
shaken: it was found by a search, or has jumped, or the scene has changed at a stroke.
void: there is none, or it jumped just as the scene changed.
"""

_FIRM_FAVOUR = (15.0, 0.3)  # patches, and a share of all that were seen
_DRIFT_FAVOUR = 10.0  # over a place so near that the odometry could have drifted there
_SHAKEN_FAVOUR = (6.0, -0.07)  # some place or other fits a glimpse better
_SAME = (0.12, 0.05)  # m and rad
_DOUBTFUL = 0.5  # of a challenge
_CONVINCING = 0.7  # quality that a place must have to displace the one held
_PLAUSIBLE = 0.3  # quality that a lost robot accepts
_ENOUGH = 28.0  # patches on which a new place may be accepted
_PROOF = 20.0  # on which the held pose may be accepted again
_REFUTING = 25.0  # patches
_BORNE_OUT = 0.7  # agreement


def challenge(findings: Findings, standing: Standing) -> float:
    """How near the best other place comes to overturning the held pose, which it does from 1."""
    held, best = findings.held, findings.places[0]
    if is_held(best, findings) or best.quality < _PLAUSIBLE:
        return 0.0
    favour = max(_SHAKEN_FAVOUR[0] + _SHAKEN_FAVOUR[1] * held.seen, 0.0)
    if standing == "firm":
        drifted = is_near(best.pose, held.pose, 1.5, 0.4)
        favour = _DRIFT_FAVOUR if drifted else _FIRM_FAVOUR[0] + _FIRM_FAVOUR[1] * held.seen
    return (best.score - held.score) / (favour + best.lead_needed)


def is_held(place: Candidate | None, findings: Findings) -> bool:
    return place is not None and is_near(place.pose, findings.held.pose, *_SAME)


def is_refuted(held: Candidate, lost_below: float) -> bool:
    return held.agreement < lost_below and held.contradicted >= _REFUTING


def is_overturned(findings: Findings, standing: Standing, lost_below: float) -> bool:
    if standing == "void" or is_refuted(findings.held, lost_below):
        return True
    return challenge(findings, standing) > 1 and findings.places[0].quality > _CONVINCING


def is_borne_out(findings: Findings, standing: Standing, lost_below: float, *, anew: bool) -> bool:
    """It is enough that little speaks against a pose, unless it has to prove itself `anew`."""
    held, best = findings.held, findings.places[0]
    if standing == "void" or challenge(findings, standing) > _DOUBTFUL:
        return False
    if not is_held(best, findings) and best.score - held.score > _DRIFT_FAVOUR + best.lead_needed:
        return False
    proven = held.explained >= (_PROOF / 2 if held.quality > _CONVINCING else _PROOF)
    return held.agreement >= max(lost_below, _BORNE_OUT) and (proven or not anew)


def contenders(findings: Findings) -> list[Candidate]:
    """The places that the views cannot tell apart; none if nothing fits."""
    best = findings.places[0]
    if best.quality < _PLAUSIBLE:
        return []
    return [place for place in findings.places if best.score - place.score < best.lead_needed]


def winner(findings: Findings, *, drifted: bool = False) -> Candidate | None:
    """A robot that has only `drifted` is close to where it was, which settles a symmetric room."""
    places = contenders(findings)
    if drifted:
        places = [place for place in places if is_near(place.pose, findings.held.pose, 1.5, 0.7)] or places
    return places[0] if len(places) == 1 and places[0].score >= _ENOUGH else None
