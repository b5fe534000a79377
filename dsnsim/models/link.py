"""What a link model is asked, and what it answers."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.own_code import Rule, answer_of, checked_numbers
from dsnsim.models.traits import Trait

LOSSES = Trait("links that lose data")


class Pairs(NamedTuple):
    """Hops that could be made."""

    distance_m: Floats
    sender: Ints
    receiver: Ints  # -1 for a base station


class Hops(NamedTuple):
    """By pair, or one number for all. Energies are for each bit that is offered, retries included."""

    send_j: Any
    receive_j: Any
    delivery: Any = 1.0  # 0 is no link
    delay_s: Any = 0.0


class LinkModel(Protocol):
    """It may also set `by_distance_alone`, if a longer hop is never cheaper, and have `notes(longest_m)`."""

    def hops(self, pairs: Pairs) -> Hops: ...


_RULES = Rule("send_j"), Rule("receive_j"), Rule("delivery", most=1.0), Rule("delay_s")


def hops_of(model: LinkModel, pairs: Pairs) -> Hops:
    """The model's answer, checked, with an entry for each pair."""
    answer, size = answer_of(model, "link", "hops", pairs, returns=Hops), len(pairs.sender)
    checked = (checked_numbers(model, "link", rule, part, size) for rule, part in zip(_RULES, answer, strict=True))
    return Hops(*(np.broadcast_to(part, size) for part in checked))
