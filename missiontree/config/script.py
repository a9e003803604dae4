"""`script` in a world file, or `--script`: what stands in for people and other programs in a rehearsal."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field, WithJsonSchema, model_validator

from missiontree.core.settings import Number, Seconds, Settings, Whole


class ScriptedOrder(Settings):
    at: Seconds = Field(default=0.0, ge=0)
    """The mission time at which it arrives."""
    fields: dict[str, Any] = Field(default_factory=dict)
    priority: Whole = 0
    cancel_at: Seconds | None = None
    """The mission time at which it is cancelled, unless it has ended."""


class ScriptedAnswer(Settings):
    question: str = ""
    """It answers questions that hold this text; by default any."""
    answer: str | None = None
    """One of the question's choices; by default the first."""
    after: Seconds = Field(default=2.0, ge=0)
    times: Whole | None = Field(default=None, ge=1)
    """How often it is used; by default always."""


class RandomScript(Settings):
    orders: Whole = Field(default=0, ge=0, le=1_000_000)
    """How many orders to draw."""
    within: Seconds = Field(default=120.0, ge=0)
    """They arrive at random times up to this one."""
    cancelled: Number = Field(default=0.0, ge=0, le=1)
    """The share of them that is cancelled within a minute of arriving."""
    ignored: Number = Field(default=0.1, ge=0, le=1)
    """The share of questions with a time-out that get no answer. The others get a random one."""


class ScriptedLeaf(Settings):
    """Or just a word: `success`, or a failure's reason."""

    result: str = "success"
    """`success`, or the reason with which it fails."""
    after: Seconds = Field(default=0.0, ge=0)
    outputs: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _from_a_word(cls, written: Any) -> Any:
        return {"result": written} if isinstance(written, str) else written


class Script(Settings):
    orders: tuple[ScriptedOrder, ...] = ()
    answers: tuple[ScriptedAnswer, ...] = ()
    """The first that suits a question answers it."""
    random: RandomScript | None = None
    """Draws further orders, and the answers that `answers` does not give, from the run's seed."""
    leaves: dict[str, Annotated[ScriptedLeaf, WithJsonSchema({"type": ["string", "object"]})]] = Field(
        default_factory=dict
    )
    """Stand-ins for `external` leaves, by a node's name or kind."""
