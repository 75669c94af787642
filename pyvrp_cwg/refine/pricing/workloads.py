"""Prices the workloads of all routes together, during a search.

A move is judged on the whole plan. The largest workload is smoothed, or only moves on
one route could gain. The excess over the band has a weight, which rises while there is
any and otherwise falls. An insertion is priced in constant time, by a *surcharge* that
takes the mean and the largest as they were before the move.
"""

import math
from typing import Any

import numpy as np

from pyvrp_cwg.constraints.workloads import half_band
from pyvrp_cwg.jit import inline, routine, signed
from pyvrp_cwg.refine.state.ledger import UNUSED, Ledger
from pyvrp_cwg.refine.state.state import State, below, change, uniform
from pyvrp_cwg.refine.state.step import HARD, MEND, PLACE
from pyvrp_cwg.refine.state.tables import Ruled, under_rules

_COMMITTED, _EDITED = range(2)


def _note_amounts(pricing: Ruled, charges: Any, vehicle_type: int) -> None:
    ledger = pricing.ledger
    for gauge in range(len(ledger.gauges)):
        dial, amount = ledger.dials[gauge], ledger.offsets[vehicle_type, gauge]
        if dial.other_column >= 0:
            amount += charges[dial.other_column].amount
        ledger.priced[gauge] = amount + charges[dial.column].amount


def _book_amounts(pricing: Ruled, state: State, index: int) -> None:
    """Gives a route the amounts that were last priced, unless it is empty."""
    ledger, is_used = pricing.ledger, state.routes[index].size > 0
    for gauge in range(len(ledger.gauges)):
        amount = ledger.priced[gauge] if is_used else UNUSED
        ledger.amounts[_EDITED, gauge, index] = amount
        ledger.book[0].end = max(ledger.book[0].end, (index + 1) * is_used)


@inline
def _eighth_power(value: float) -> float:
    square = max(value, 0.0) * value
    return (square * square) * (square * square)


@routine
def _norm(ledger: Ledger, version: int, gauge: int, base: float) -> float:
    """What the smoothed largest amount has above the base. Roots and products come out
    the same on every machine, as a library's powers would not.
    """
    total = _eighth_power(ledger.gauges[gauge].floor - base)
    for index in range(ledger.book[0].end):
        amount = ledger.amounts[version, gauge, index]
        total += _eighth_power(amount - base) * (amount != UNUSED)
    return math.sqrt(math.sqrt(math.sqrt(total)))


@routine
def _add_up(ledger: Ledger, version: int, gauge: int) -> None:
    rule = ledger.gauges[gauge]
    count, total, largest = rule.others, rule.total, rule.floor
    for index in range(ledger.book[0].end):
        amount = ledger.amounts[version, gauge, index]
        count, total = count + (amount != UNUSED), total + max(amount, 0.0)
        largest = max(largest, amount)
    mean, excess = total / max(count, 1.0), 0.0
    half = half_band(rule.within, mean)
    for index in range(ledger.book[0].end if half < np.inf else 0):
        amount = ledger.amounts[version, gauge, index]
        excess += max(abs(amount - mean) - half, 0.0) * (amount != UNUSED)
    if rule.highest >= 0:
        excess += max(abs(rule.lowest - mean) - half, 0.0)
        excess += max(abs(rule.highest - mean) - half, 0.0)
    figures = ledger.figures[version, gauge]
    figures.count, figures.mean = count, mean
    figures.largest, figures.excess = largest, excess


def _open_ledger(pricing: Ruled, state: State) -> None:
    """Commits the amounts of routes that have just been loaded and priced."""
    ledger = pricing.ledger
    for gauge in range(len(ledger.gauges)):
        for index in range(len(state.routes)):
            amount = ledger.amounts[_EDITED, gauge, index]
            ledger.amounts[_COMMITTED, gauge, index] = amount
        _add_up(ledger, _COMMITTED, gauge)


def _begin_call(pricing: Ruled, state: State) -> None:
    """Mending and placing have their own aims, and leave workloads aside."""
    ledger, task = pricing.ledger, state.step.task
    ledger.book[0].is_open = len(ledger.gauges) > 0 and task != MEND and task != PLACE
    if ledger.book[0].is_open:
        _set_dials(ledger, state)


@routine
def _set_dials(ledger: Ledger, state: State) -> None:
    book, tuned, stops = ledger.book[0], ledger.tuned[0].balancing, 0
    for index in range(book.end):
        stops += state.routes[index].size
    book.heat = 1.0
    for gauge in range(len(ledger.gauges)):
        dial, rule = ledger.dials[gauge], ledger.gauges[gauge]
        figures = ledger.figures[_COMMITTED, gauge]
        dial.unit = (figures.mean * figures.count - rule.total) / max(stops, 1)
        dial.unit = max(dial.unit, 1.0)
        dial.weight = dial.weight or tuned.first_weight
        width = max(tuned.width * state.progress[0].temperature, tuned.least_width)
        dial.width = width * dial.unit
        dial.base = figures.largest - dial.width
        dial.norm = _norm(ledger, _COMMITTED, gauge, dial.base)
        if dial.is_length:  # each route pays its share of the price for a detour
            rate = state.step.distance_rate if dial.other_column < 0 else book.time_rate
            share = rule.price / max(figures.count - rule.others, 1.0) / rate
            book.heat += tuned.heat * book.tempering * share


def _begin_move(pricing: Ruled, state: State, anchor: int, allowance: float) -> float:
    """Returns the allowance by which to screen moves, with what the anchor's route
    could be spared.
    """
    ledger = pricing.ledger
    book, index = ledger.book[0], state.nodes[anchor].route
    if not book.is_open:
        return allowance
    book.pull, book.noise = uniform(state), 0.0
    if state.step.exhaustive and below(state, 2):
        # In a tiny problem one stop moves the mean, and the surcharge is no guide.
        book.noise = book.typical * book.heat * (1 << 2 * below(state, 6))
        return np.inf
    for gauge in range(len(ledger.gauges)):
        amount = ledger.amounts[_COMMITTED, gauge, index]
        if amount != UNUSED:
            spared = _over(ledger, gauge, amount) + _under(ledger, gauge, amount)
            allowance += spared / book.heat
    return allowance


@inline
def _rate(ledger: Ledger, gauge: int) -> float:
    """The price of a unit of excess."""
    book, dial = ledger.book[0], ledger.dials[gauge]
    return dial.weight * book.heat * book.typical / dial.unit


@inline
def _over(ledger: Ledger, gauge: int, amount: float) -> float:
    """What a route is taken to pay for the largest, and for being above the band."""
    dial, rule = ledger.dials[gauge], ledger.gauges[gauge]
    mean = ledger.figures[_COMMITTED, gauge].mean
    ratio = (amount - dial.base) / dial.norm if dial.norm else 0.0
    smoothed = _eighth_power(ratio) / 8 if ratio < 1 else ratio - 7 / 8
    excess = max(amount - mean - half_band(rule.within, mean), 0.0)
    return rule.price * dial.norm * smoothed + _rate(ledger, gauge) * excess


@inline
def _under(ledger: Ledger, gauge: int, amount: float) -> float:
    mean = ledger.figures[_COMMITTED, gauge].mean
    excess = max(mean - half_band(ledger.gauges[gauge].within, mean) - amount, 0.0)
    return _rate(ledger, gauge) * excess


def _surcharge(pricing: Ruled, state: State, index: int) -> float:
    """What it adds to give a route the amounts that were last priced."""
    if not pricing.ledger.book[0].is_open:
        return 0.0
    return _open_surcharge(pricing.ledger, state, index)


@routine
def _open_surcharge(ledger: Ledger, state: State, index: int) -> float:
    book, total = ledger.book[0], 0.0
    if book.noise:
        return book.noise * (uniform(state) - 0.5)
    most_pull = ledger.tuned[0].balancing.most_pull * book.typical * book.heat
    for gauge in range(len(ledger.gauges)):
        dial, new = ledger.dials[gauge], ledger.priced[gauge]
        old = ledger.amounts[_EDITED, gauge, index]
        total += _over(ledger, gauge, new)
        if old != UNUSED:
            total -= _over(ledger, gauge, old)
            # A route that is short draws stops, but a long detour is no merit.
            new = old + dial.unit if dial.is_length else new
            pull = _under(ledger, gauge, old) - _under(ledger, gauge, new)
            total -= book.pull * min(pull, most_pull)
    return total


def _least_surcharge(pricing: Ruled, state: State, index: int, detour: int) -> float:
    """About the least that a stop with this detour adds to a route's surcharge."""
    ledger = pricing.ledger
    if not ledger.book[0].is_open or ledger.book[0].noise:
        return 0.0
    for gauge in range(len(ledger.gauges)):
        dial, old = ledger.dials[gauge], ledger.amounts[_EDITED, gauge, index]
        is_distance = dial.is_length and dial.other_column < 0
        ledger.priced[gauge] = max(old, 0.0) + detour * is_distance
    return _open_surcharge(ledger, state, index)


def _is_balancing(pricing: Ruled) -> bool:
    return pricing.ledger.book[0].is_open > 0


def _plan_change(pricing: Ruled, state: State) -> float:
    """The iteration's ``change``, with that of the workloads."""
    ledger, whole, added = pricing.ledger, change(state, np.inf), 0.0
    if not ledger.book[0].is_open:
        return whole
    for gauge in range(len(ledger.gauges)):
        _add_up(ledger, _EDITED, gauge)
        old, new = ledger.figures[_COMMITTED, gauge], ledger.figures[_EDITED, gauge]
        added += _rate(ledger, gauge) * (new.excess - old.excess)
        if ledger.gauges[gauge].price:
            base = min(old.largest, new.largest) - ledger.dials[gauge].width
            rise = _norm(ledger, _EDITED, gauge, base)
            rise -= _norm(ledger, _COMMITTED, gauge, base)
            added += ledger.gauges[gauge].price * rise
    cost = change(state, 0.0)
    if whole > cost:  # however high a price is, it must not buy a violation
        added = max(added, 0.0)
    return (cost + added) / ledger.book[0].heat + (whole - cost)


def _settle(pricing: Ruled, state: State, is_kept: bool) -> None:
    """Commits or undoes the edited amounts. It comes before the routes' own turn."""
    ledger = pricing.ledger
    source, target = (_EDITED, _COMMITTED) if is_kept else (_COMMITTED, _EDITED)
    for gauge in range(len(ledger.gauges)):
        for place in range(state.log[0].routes):
            index = signed(state.old_routes[place].saved)
            ledger.amounts[target, gauge, index] = ledger.amounts[source, gauge, index]
        if is_kept:
            _add_up(ledger, _COMMITTED, gauge)
        if ledger.book[0].is_open:
            _adapt_weight(ledger, state, gauge)
    if is_kept and ledger.book[0].is_open:
        _set_dials(ledger, state)


@inline
def _adapt_weight(ledger: Ledger, state: State, gauge: int) -> None:
    dial, tuned = ledger.dials[gauge], ledger.tuned[0].balancing
    rise = ledger.book[0].pace / (state.layout.first_reload - state.layout.first_client)
    if ledger.figures[_COMMITTED, gauge].excess <= 0:
        dial.weight = max(dial.weight / (1 + tuned.fall * rise), tuned.least_weight)
        return
    dial.weight *= 1 + rise
    if dial.weight > ledger.book[0].most_weight * dial.unit:
        dial.weight = tuned.first_weight  # the routes are stuck, so set them free


def _plan_cost(pricing: Ruled) -> float:
    """The exact price of the largest. Any excess outweighs every cost."""
    ledger, total = pricing.ledger, 0.0
    for gauge in range(len(ledger.gauges)):
        figures = ledger.figures[_COMMITTED, gauge]
        total += ledger.gauges[gauge].price * figures.largest + HARD * figures.excess
    return total


def _plan_value(pricing: Ruled) -> float:
    """The price of the largest, and the excess at the weights that it has now."""
    ledger, total = pricing.ledger, 0.0
    for gauge in range(len(ledger.gauges)):
        figures = ledger.figures[_COMMITTED, gauge]
        total += ledger.gauges[gauge].price * figures.largest
        total += (
            _rate(ledger, gauge) * figures.excess if ledger.dials[gauge].unit else 0.0
        )
    return total


def _temper(pricing: Ruled, progress: float, work: float) -> None:
    """A price heats all routes, although some may be far from the largest. So that
    heat is gone before the schedule ends. ``work`` is its work for each stop.
    """
    book, tuned = pricing.ledger.book[0], pricing.ledger.tuned[0].balancing
    book.pace = max(tuned.rise / work, tuned.least_pace)
    left = min(max(1.5 * (1 - progress) / max(1 - tuned.hot_until, 1e-9) - 0.5, 0), 1)
    book.tempering = left * left * left


note_amounts = under_rules(_note_amounts, lambda pricing, charges, vehicle_type: None)
book_amounts = under_rules(_book_amounts, lambda pricing, state, index: None)
open_ledger = under_rules(_open_ledger, lambda pricing, state: None)
begin_call = under_rules(_begin_call, lambda pricing, state: None)
begin_move = under_rules(
    _begin_move, lambda pricing, state, anchor, allowance: allowance
)
surcharge = under_rules(_surcharge, lambda pricing, state, index: 0.0)
least_surcharge = under_rules(
    _least_surcharge, lambda pricing, state, index, detour: 0.0
)
is_balancing = under_rules(_is_balancing, lambda pricing: False)
plan_change = under_rules(_plan_change, lambda pricing, state: change(state, np.inf))
settle = under_rules(_settle, lambda pricing, state, is_kept: None)
plan_cost = under_rules(_plan_cost, lambda pricing: 0.0)
temper = under_rules(_temper, lambda pricing, progress, work: None)
plan_value = under_rules(_plan_value, lambda pricing: 0.0)
