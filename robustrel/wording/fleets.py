"""A fleet: which assets to replace, what a budget buys, and how many spares are needed."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from robustrel.core.interval import Interval, range_text
from robustrel.results.statement import Statement
from robustrel.wording.advice import EVERY_CASE, QUALIFICATION_MARKS, Qualification
from robustrel.wording.kinds import Words, statement
from robustrel.wording.numbers import chances_text, money_text, percentage, time_text
from robustrel.wording.phrases import Names, counted, joined

MOST_ASSETS_NAMED = 30
FEW_ASSETS = 12


class Assets(NamedTuple):
    """So many assets, with the names of the first."""

    number: int
    first: Names


class AssetAtRisk(NamedTuple):
    """An asset with its chance of failing in a period."""

    asset: str
    chance: Interval


def assets_of(names: Sequence[str], most: int = MOST_ASSETS_NAMED) -> Assets:
    """These assets, without the names that a sentence has no room for."""
    return Assets(len(names), tuple(names[:most]))


def _names(assets: Assets) -> str:
    rest = assets.number - len(assets.first)
    names = [*assets.first, f"{rest:,} more"] if rest > 0 else assets.first
    return joined(names, most=len(names))


def _saving_text(saving: Interval) -> str:
    return range_text(saving) + (", where less than zero is a loss" if saving.low < 0 else "")


# What to do


@statement("action", "answer")
def replace_these_assets(*, due: Assets, total: int) -> Words:
    which = "the one asset" if total == 1 else f"{due.number:,} of the {total:,} assets"
    return Words(f"Replace {which} now: {_names(due)}.", is_alarming=True)


@statement("action", "answer")
def replace_no_asset(*, total: int) -> str:
    return "Do not replace the one asset now." if total == 1 else f"Replace none of the {total:,} assets now."


@statement("action")
def assets_fall_due_before_next_evaluation(*, count: int) -> str:
    return f"For {count:,} of those to replace, the best moment is still to come, but before the next evaluation."


@statement("action")
def assets_have_failed(*, failed: Assets) -> str:
    return f"Already failed: {_names(failed)}."


@statement("action", "detail")
def next_asset_due(*, asset: str, delay: float, time_unit: str) -> str:
    return f"Of those not yet due, the first is {asset}, in {time_text(delay, time_unit, 3)} if nothing else fails."


@statement("action")
def assets_need_another_remedy(*, qualification: Qualification, remedy: Statement) -> str:
    return f'Assets marked "{QUALIFICATION_MARKS[qualification]}": {remedy.text}'


@statement("guide")
def assets_are_ranked_by_waiting_cost(
    *, period: float, time_unit: str, case: Literal["only", "worst", "best"], has_step: bool, is_inspected: bool
) -> str:
    where = "" if case == "only" else f" in the {case} case"
    said = (
        f"The rank is by the cost of waiting {time_text(period, time_unit, 3)} more{where}; below zero, waiting pays."
    )
    said += " The chance of failing is for that period."
    if has_step:
        return said
    said += " An asset that falls due sooner waits only until then."
    return said if is_inspected else f"{said} Give a step for another period."


@statement("action")
def long_run_ranks_otherwise(*, earlier: str, later: str, comes_first: bool) -> str:
    place = "first, ahead" if comes_first else "ahead"
    return f"The long run ranks the assets in another order: {earlier} comes {place} of {later}."


@statement("action")
def long_run_replaces_other_assets(*, assets: Assets, among_most_urgent: int | None) -> str:
    among = f", among the {among_most_urgent} most urgent" if among_most_urgent else ""
    return (
        "On replacing now, the long-run criterion, which counts only the costs still to come, advises otherwise for "
        f"{_names(assets)}{among}."
    )


# The budget


@statement("action")
def budget_is_spent(*, budget: float, spent: float, on_failed_assets: bool) -> str:
    failed = ", failed assets first and at the preventive cost" if on_failed_assets else ""
    return f"The picks take {money_text(spent)} of the budget of {money_text(budget)}{failed}."


@statement("action")
def budget_reaches_assets_not_yet_due(*, count: int) -> str:
    return f"The budget also reaches {counted(count, 'asset')} that would be replaced at the next inspection."


@statement("action")
def budget_ends_in_a_tie(*, tied: Assets, picked: int) -> str:
    return f"The budget ends in a tie between {_names(tied)}: any {picked} of these {tied.number} would do."


@statement("changes")
def picks_that_hold(*, picks: int, holding: int, tied: int) -> str:
    subject = "Every pick" if holding == picks else f"Of the {counted(picks, 'pick')}, {holding:,}"
    said = f"{subject} would be made {EVERY_CASE}"
    return f"{said}, {tied:,} of them only as well as the tied assets left out." if tied else f"{said}."


@statement("action")
def money_is_left(*, has_picks: bool) -> str:
    asset = "other asset" if has_picks else "asset"
    return f"For no {asset} does replacing now cost less than waiting, so money is left."


@statement("action")
def due_assets_are_not_picked(*, due: Assets) -> str:
    return f"Also due, but not picked: {_names(due)}. Picks go only by the cost of waiting a whole period."


@statement("saving")
def picks_should_save(*, saving: Interval, period: float, time_unit: str) -> str:
    later = time_text(period, time_unit, 3)
    return f"Replacing the picks that still work now, and not {later} later, should save {_saving_text(saving)}."


@statement("saving")
def inspected_picks_should_save(*, saving: Interval, counts_inspections: bool) -> str:
    said = (
        "Replacing the picks that still work now, and not at their next inspection, should save "
        f"{_saving_text(saving)}."
    )
    return f"{said} That counts the inspections that they would then no longer need." if counts_inspections else said


@statement("saving", "detail")
def due_assets_should_save(*, saving: Interval, period: float, time_unit: str) -> str:
    later = time_text(period, time_unit, 3)
    return f"Replacing the due assets that still work now, and not {later} later, should save {_saving_text(saving)}."


@statement("saving", "detail")
def fleet_saving_needs_the_long_run() -> str:
    return "The saving is not worked out here; --criterion long-run prices each asset's wait, and counts the spares."


# Spares


@statement("spares")
def spares_for_the_period(*, spares: int, probability: float, expected: Interval, period: float, time_unit: str) -> str:
    covered = f"{counted(spares, 'spare covers', 'spares cover')} them" if spares else "no spare is needed"
    return (
        f"If none is replaced first, expect {range_text(expected)} assets to fail within "
        f"{time_text(period, time_unit, 3)}. With a chance of at least {percentage(probability)}, {covered}, "
        "counting each asset only once."
    )


@statement("spares")
def spares_are_far_too_few() -> Words:
    return Words(
        "That is far too few spares if failed assets are refitted and run on, since in so long a period some are "
        "likely to fail again. Rely on this count only for a shorter period.",
        is_alarming=True,
    )


@statement("spares", "detail")
def range_of_failing_assets(*, fewest: int, most: int, probability: float) -> str:
    number = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    return f"With a chance of at least {percentage(probability)}, the number that fail is {number}."


@statement("spares", "detail")
def assets_likeliest_to_fail(*, assets: tuple[AssetAtRisk, ...], period: float, time_unit: str) -> str:
    named = ", ".join(f"{asset} ({chances_text(chance)})" for asset, chance in assets)
    return f"Likeliest to fail within {time_text(period, time_unit, 3)}: {named}."


# What the ranking rests on


@statement("assumed")
def fleet_ignores_the_state() -> str:
    return "The model's [state] is not used, not even as data: each asset's history comes from the log."


@statement("assumed")
def assets_are_alike() -> str:
    return "All assets are of one design and see like service, so each teaches about the others."


@statement("assumed")
def failures_in_the_wait_are_seen() -> str:
    return "If a component fails during the wait, that is seen at once and the asset is replaced if it pays."


@statement("assumed")
def waiting_cost_counts_what_follows() -> str:
    return "A loss in the wait can be won back later here, so the cost of waiting counts all that follows it."


@statement("assumed")
def waiting_costs_are_sampled() -> str:
    return "The costs of waiting come from a sample of the ways in which components can fail, good to about two digits."


@statement("input")
def asset_is_left_out(*, asset: str, error: str) -> str:
    return f"Asset '{asset}' is left out: {error}"


@statement("caution")
def assets_are_left_out(*, count: int, first: str, error: str) -> Words:
    return Words(
        f"Assets left out, since their records cannot be right: {count:,}. The first is '{first}': {error}",
        is_alarming=True,
    )


# The report


@statement("guide")
def fleet_plot_caption(*, shows_waiting_cost: bool) -> str:
    said = "The most urgent assets, in order."
    return f"{said} Where waiting costs less than nothing, it pays." if shows_waiting_cost else said


@statement("guide")
def later_sections_are_on_one_asset(*, ranked: int) -> str:
    return (
        f"Assets ranked: {ranked:,}; `robustrel fleet --csv` lists them all. "
        "The later sections are about one new asset, with all that the fleet has taught."
    )
