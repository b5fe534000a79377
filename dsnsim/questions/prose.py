"""What the answers of `size` and `design` both say."""

import numpy as np

from dsnsim.core.wording import count, duration, listing, percent
from dsnsim.questions.goal import Goal
from dsnsim.questions.trials import Chance, Sample, chance_of

_NOTABLE_GAPS = 1e-4
END_OF_RANGE = "the end of the range"
NO_CHANCE = "Nothing in the scenario is left to chance, so each run is exact."


def aim(goal: Goal, is_exact: bool, horizon_s: float | None) -> str:
    """To follow "to"."""
    span = f" over {duration(horizon_s)}" if goal.availability and horizon_s else ""
    return goal.words + span + ("" if is_exact else f" with a chance of {percent(goal.confidence)}")


def plain_chance(chance: Chance, fresh: Sample, is_exact: bool) -> str:
    if is_exact:
        return f"It {'meets' if chance.share else 'misses'} the goal. {NO_CHANCE}"
    return (
        f"On {count(len(fresh), 'fresh seed')} it met the goal in {percent(chance.share)} of the runs "
        f"(95% interval {percent(chance.low)} to {percent(chance.high)})."
    )


def chance_sentence(goal: Goal, chance: Chance, fresh: Sample, is_exact: bool, was_chosen: bool) -> str:
    """After a search by other seeds, in which it `was_chosen` as meeting the goal, or else missed it."""
    if is_exact:
        return NO_CHANCE
    sentence = plain_chance(chance, fresh, is_exact)
    if was_chosen and chance.high < goal.confidence:
        return f"{sentence} That falls short of {percent(goal.confidence)}, so the search was lucky: ask for more runs."
    if was_chosen and chance.low < goal.confidence:
        are_too_few = chance_of(np.ones_like(fresh.met)).low < goal.confidence  # even if all of them met it
        remedy = "more runs" if are_too_few else "a higher confidence"
        return f"{sentence} To be sure of {percent(goal.confidence)}, ask for {remedy}."
    if not was_chosen and chance.low > goal.confidence:
        return f"{sentence} That is enough after all, so the search was unlucky: ask for more runs."
    return sentence


def gap_sentences(goal: Goal | None, sample: Sample) -> list[str]:
    """A time in service may be made up of pieces."""
    if (goal is not None and goal.time_s is None) or (share := float(sample["blind_share"].mean())) < _NOTABLE_GAPS:
        return []
    return [
        f"The service is not unbroken: gaps, which do not count, take {percent(share, 2)} of the time. "
        'To limit them, ask for an availability, such as "99 %".'
    ]


def why_missed(goal: Goal, sample: Sample, target_ids: list[str] | None) -> list[str]:
    """`target_ids` is None where each seed has other targets."""
    missed = Sample([row for row, met in zip(sample.rows, sample.met, strict=True) if not met])
    sentences = []
    if target_ids is not None and (losses := missed.losses(len(target_ids))):
        names = [target_ids[target] for target, _ in losses.most_common()]
        sentences.append(f"In its way: {listing(names, len(names))}.")
    if goal.time_s is not None and missed["has_gaps"].any():
        sentences.append('Gaps do not count as service. To allow for some, ask for an availability, such as "99 %".')
    return sentences
