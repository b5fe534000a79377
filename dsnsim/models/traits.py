"""What sets a run's world apart. Whatever proves or plans says which traits it allows for, and stands aside for others.

A trait is the phrase that a note uses for it. A new model names a new one in its own module, and nothing allows for it
until someone has checked the proof.
"""

from collections.abc import Iterable
from typing import NewType

from dsnsim.core.wording import listing

Trait = NewType("Trait", str)

HARVEST = Trait("a harvest")
VISITS = Trait("visits")
REPAIRS = Trait("failures that are repaired")
HOURS = Trait("working hours")
TRAFFIC = Trait("the energy of sending and relaying")
FUSION = Trait("data that is fused on its way")
LEVELS = Trait("sensors with several levels")
GAIN_BY_ANGLE = Trait("a gain that may depend on the angle")
UNLISTED_HEADINGS = Trait("free rotation where the gain may depend on the angle")
OWN_PROCESS = Trait("a process of your own, which may recharge batteries")

# Perfect links and batteries, every way to sense is an option, and nothing happens but what a scenario's keys say.
IDEAL_WORLD = frozenset({HARVEST, VISITS, REPAIRS, HOURS, TRAFFIC, FUSION, LEVELS, GAIN_BY_ANGLE})


def in_words(traits: Iterable[Trait]) -> str:
    return listing(sorted(traits))
