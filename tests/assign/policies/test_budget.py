import math
from itertools import product

import numpy as np
import pytest

import assign

TASK = assign.Tasks(id=[1], lat=0, lon=0)
KM_PER_DEGREE = 111.19508


def crowd(km, reputation):
    return assign.Volunteers(
        id=range(len(km)), lat=np.divide(km, KM_PER_DEGREE), lon=0, reputation=reputation
    )


def panel(name, volunteers, **options):
    return assign.create(name, seed=0, **options).choose(TASK, volunteers).volunteer.tolist()


@pytest.mark.parametrize("seed", range(40))
def test_budget_exact_agrees_with_brute_force_and_no_other_policy_beats_it(seed):
    rng = np.random.default_rng(seed)
    km, reputation = rng.exponential(6, 9), rng.uniform(0.2, 1, 9)
    prices = {"budget": rng.uniform(0, 12), "pay_high": rng.uniform(1, 4), "pay_medium": rng.uniform(0.5, 2)}
    worth = reputation * [1 - max(0, min(math.log(distance, 30), 1)) for distance in km]
    pay = np.select(
        [reputation >= 2 / 3, reputation >= 1 / 3], [prices["pay_high"], prices["pay_medium"]], 99
    )
    subsets = np.array(list(product([0, 1], repeat=9)))
    best = (subsets @ worth)[subsets @ pay <= prices["budget"]].max()

    assert worth[panel("budget-exact", crowd(km, reputation), **prices)].sum() == pytest.approx(best)
    for name in ("budget-exact", "budget-tasc", "crowd-budget", "geo-tru-crowd"):
        chosen = panel(name, crowd(km, reputation), **prices)
        assert pay[chosen].sum() <= prices["budget"]
        assert worth[chosen].sum() <= best + 1e-6


def test_budget_tasc_goes_down_the_ranking_and_passes_over_those_it_cannot_pay():
    volunteers = crowd([0.5, 0.5, 0.5, 0.5, 25], [0.5, 0.9, 0.8, 0.2, 0.99])
    offers = assign.create("budget-tasc", budget=3).choose(TASK, volunteers)
    assert offers.volunteer.tolist() == [1, 0]
    assert offers.cost.tolist() == [2, 1]


def test_budget_exact_prefers_two_cheap_answers_to_one_dear_one():
    volunteers = crowd([1, 1, 1], [0.9, 0.6, 0.6])
    assert panel("budget-tasc", volunteers, budget=2) == [0]
    assert panel("budget-exact", volunteers, budget=2) == [1, 2]


def test_geo_tru_crowd_stops_once_the_majority_can_be_trusted():
    # A majority of three at 0.85 is right 93.9% of the time, and of five, 97.3%.
    volunteers = crowd([6, 5, 4, 3, 2, 1], 0.85)
    assert panel("geo-tru-crowd", volunteers, budget=30) == [5, 4, 3]
    assert panel("geo-tru-crowd", volunteers, budget=30, confidence=0.95) == [5, 4, 3, 2, 1]


@pytest.mark.parametrize("name", ["budget-tasc", "budget-exact", "crowd-budget", "geo-tru-crowd"])
def test_three_dimes_fit_a_budget_of_thirty_cents(name):
    assert len(panel(name, crowd([1] * 5, 0.5), budget=0.3, pay_medium=0.1)) == 3
