"""What the doctor's checks report."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from missiontree.core.scan import Scan

Grade = Literal["ok", "unknown", "problem"]
Verdict = tuple[Grade, str]


@dataclass(frozen=True)
class Finding:
    subject: str
    verdict: Grade
    text: str
    scan: Scan | None = None  # to draw
