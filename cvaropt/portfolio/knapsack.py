"""The cheapest set of items whose sizes add up to at least a given amount.

This is dynamic programming over undominated partial choices (Nemhauser and Ullmann 1969), pruned by the
bound of the linear relaxation (Dantzig 1957). It takes milliseconds where a general integer solver takes
seconds, and needs no tolerance on the amount.
"""

import numpy as np

from cvaropt.results import BoolArray, FloatArray, IntArray

# Bounds on the work, for items that are nearly all as good as each other. They do not depend on the clock.
_MOST_BRANCHES = 400
_MOST_CHOICES_IN_ALL = 150_000


def cheapest_cover(sizes: FloatArray, costs: FloatArray, need: float, tolerance: float) -> BoolArray:
    """Which items to take, to within ``tolerance`` of the least cost. All of them together must be enough.

    If the bounds on the work end the search, the answer is the best that was met on the way.
    """
    rates = costs / sizes
    undecided = np.lexsort((sizes, rates))
    certain = np.zeros(len(sizes), dtype=bool)
    best, least = ~certain, float(costs.sum())
    # A partial choice is a row: what it still lacks, what it has cost, and which branched items it took.
    branched: list[int] = []
    lacking, spent, took = np.array([need]), np.zeros(1), np.zeros((1, 0), dtype=bool)
    for _ in range(_MOST_BRANCHES):
        # Complete each choice with the items of the lowest rates: whole for an answer, in part for a bound.
        reach, outlay = (np.append(0.0, np.cumsum(values[undecided])) for values in (sizes, costs))
        count = np.searchsorted(reach, lacking)
        completed = spent + np.append(outlay, np.inf)[count]
        if completed[row := int(np.argmin(completed))] < least - tolerance:
            best, least = certain.copy(), float(completed[row])
            best[branched], best[undecided[: count[row]]] = took[row], True
        bound = np.where(count < len(reach), spent + np.interp(lacking, reach, outlay), np.inf)
        promising = np.flatnonzero((bound < least - tolerance) & (count > 0))
        if not len(promising):
            break
        width = _MOST_CHOICES_IN_ALL // min(len(undecided) + len(branched), _MOST_BRANCHES)
        kept = promising[np.argsort(bound[promising], kind="stable")[:width]]

        # An item is decided if going against its rate would cost more than there is to gain.
        marginal, gain = rates[undecided[count[kept] - 1]], least - bound[kept[0]]
        useless = (rates[undecided] - marginal.max()) * sizes[undecided] > gain
        needed = (marginal.min() - rates[undecided]) * sizes[undecided] > gain
        certain[undecided[needed]] = True
        lacking = lacking[kept] - sizes[undecided[needed]].sum()
        spent = spent[kept] + costs[undecided[needed]].sum()
        undecided = undecided[~(useless | needed)]

        # The largest item blurs the bound most, so it is the next to be tried both ways.
        item = int(undecided[np.argmax(sizes[undecided])])
        branched.append(item)
        undecided = undecided[undecided != item]
        lacking, spent = np.append(lacking, lacking - sizes[item]), np.append(spent, spent + costs[item])
        rows = _undominated(lacking, spent)
        lacking, spent = lacking[rows], spent[rows]
        took = np.column_stack([took[kept[rows % len(kept)]], rows >= len(kept)])
    return best


def _undominated(lacking: FloatArray, spent: FloatArray) -> IntArray:
    """The choices that no other beats both in what it lacks and in what it has cost."""
    order = np.lexsort((spent, lacking))
    cheapest_before = np.minimum.accumulate(np.append(np.inf, spent[order][:-1]))
    return order[spent[order] < cheapest_before]
