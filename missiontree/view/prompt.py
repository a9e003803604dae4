"""Answers typed into the terminal, or piped into the run."""

from __future__ import annotations

import os
import select
import sys

from missiontree.runtime.observer import Frame
from missiontree.runtime.orders.desk import Channel
from missiontree.runtime.orders.requests import MAX_BYTES, Refusal
from missiontree.runtime.session import Session


class TerminalAnswers(Channel):
    """Standard input is touched only while a question is open, and never waited for. A line answers the oldest."""

    brings_orders = False

    def start(self, session: Session) -> None:
        self._context, self._typed, self._ended, self._shown = session.context, b"", False, 0
        try:
            self._input = sys.stdin.fileno()
        except (AttributeError, OSError, ValueError):
            self.brings_answers = False

    def tick(self, frame: Frame) -> None:
        self.idle()

    def idle(self) -> None:
        if not self.brings_answers or not (questions := self.desk.questions()):
            return
        question = questions[0]
        try:
            self._read(is_new=question["id"] != self._shown)
        except OSError:
            self._ended = True
        self._shown = question["id"]
        line, line_end, rest = self._typed.partition(b"\n")
        if line_end or (line and self._ended) or len(line) > MAX_BYTES:
            self._typed = rest
            try:
                self.desk.answer(question["id"], line.decode(errors="replace").lstrip("\ufeff"))
            except Refusal as refusal:
                self._context.say(refusal.message, warning=True)
        elif self._ended:
            self.brings_answers = False

    def _read(self, *, is_new: bool) -> None:
        if os.isatty(self._input):
            if os.tcgetpgrp(self._input) != os.getpgrp():
                return  # in the background, a read would suspend the run
            if is_new:  # what was typed for an earlier question must not answer this one
                import termios

                termios.tcflush(self._input, termios.TCIFLUSH)
                self._typed = b""
        if not self._ended and b"\n" not in self._typed and select.select([self._input], [], [], 0)[0]:
            more = os.read(self._input, MAX_BYTES)
            self._typed, self._ended = self._typed + more, not more
