"""What a fixed threshold for swapping batteries does to a sizing: visits that come sooner can do worse."""

from dsnsim.core.wording import figure
from dsnsim.questions.bisection import Bisection
from dsnsim.scenario.keys.maintenance import NEEDED

# Shares of the longest interval. Just over a half or a third of a battery's life, a visit finds it too full to swap.
_LIKELY_DIPS = (0.35, 0.55, 0.65)


def look_for_dips(search: Bisection, value: float | None) -> None:
    """The greatest interval that will do is taken to vouch for all the shorter ones."""
    if _sizes_interval(search) and _threshold(search) is not None and value is not None and search.fall is None:
        for share in _LIKELY_DIPS:
            search.try_near(share * value)


def threshold_sentences(search: Bisection, value: float | None) -> list[str]:
    """The threshold is blamed only if a value that did badly does clearly better without it."""
    if (threshold := _threshold(search)) is None:
        return []
    suspects = {} if search.fall is None else {search.fall[1]: "The cause is"}
    if _sizes_interval(search) and value is not None and value < search.key_range.high:
        suspects.setdefault(min(each for each in search.samples if each > value), "A longer interval is barred by")
    as_needed = search.under({"maintenance.replace_below": NEEDED}, search.goal)
    for suspect, blame in suspects.items():
        if as_needed.improves_on(search, suspect):
            return [
                f"{blame} maintenance.replace_below = {figure(threshold)}: a visit leaves a battery above that in "
                f'place, even if it will not last to the next. Set it to "{NEEDED}" to swap those too.'
            ]
    return []


def _sizes_interval(search: Bisection) -> bool:
    return search.key_range.key == "maintenance.every" and not search.more_is_better


def _threshold(search: Bisection) -> float | None:
    """That of regular visits, unless it is what is being sized."""
    keys = search.key_range.at(search.key_range.high).settings.maintenance
    if (
        keys is None
        or keys.every is None
        or keys.replaces_as_needed
        or search.key_range.key == "maintenance.replace_below"
    ):
        return None
    return keys.replace_below
