from itertools import product

import numpy as np
import pytest

import assign


def test_reputation_starts_even_and_follows_the_record():
    assert assign.beta_reputation(0, 0) == 0.5
    assert assign.beta_reputation([8, 0.5], [0, 2.5]) == pytest.approx([0.9, 0.3])
    with pytest.raises(assign.InputError, match="wrong"):
        assign.beta_reputation(1, -1)


@pytest.mark.parametrize(("record", "tier"), [((1, 0), "high"), ((0, 1), "medium"), ((0, 2), "low")])
def test_a_reputation_on_a_boundary_takes_the_upper_tier(record, tier):
    assert assign.reputation_tier(assign.beta_reputation(*record)) == tier


@pytest.mark.parametrize(
    ("answers", "verdict"), [([1, 1, 0], True), ([0], False), ([1, 0], None), ([], None)]
)
def test_majority_leaves_a_tie_open(answers, verdict):
    assert assign.majority(answers) is verdict


def test_confidence_is_the_posterior_of_bayes_rule():
    reputations = np.array([0.7, 0.8, 0.95])
    for answers in product([True, False], repeat=3):
        if_true = np.where(answers, reputations, 1 - reputations).prod()
        if_false = np.where(answers, 1 - reputations, reputations).prod()
        weighing = assign.weigh(answers, reputations)
        assert weighing.verdict == (if_true > if_false)
        assert weighing.confidence == pytest.approx(max(if_true, if_false) / (if_true + if_false))


def test_one_trusted_answer_is_enough_but_newcomers_need_four():
    assert assign.weigh([True], [0.9]).sure
    assert [assign.weigh([True] * count, 0.5).sure for count in (1, 3, 4)] == [False, False, True]


def test_known_liars_can_neither_outvote_nor_steer():
    honest = assign.weigh([True], [0.8])
    assert assign.weigh([True, False, False, False], [0.8, 0.1, 0.1, 0.1]) == honest
    assert assign.weigh([True, True, True, True], [0.8, 0.1, 0.1, 0.1]) == honest


def test_answers_that_cancel_are_never_sure():
    for answers in ([], [True, False]):
        weighing = assign.weigh(answers, 0.9, sure_at=0.5)
        assert (weighing.confidence, weighing.sure) == (0.5, False)


def test_asking_stops_once_the_rest_cannot_overturn_the_verdict():
    assert assign.weigh([True], [0.8], waiting=[0.7]).sure
    assert not assign.weigh([True], [0.8], waiting=[0.7, 0.7]).sure


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"answers": ["yes"]}, "answers"),
        ({"reputations": [0.5, 0.5]}, "reputations"),
        ({"sure_at": 90}, "sure_at"),
    ],
)
def test_bad_input_is_named(arguments, named):
    with pytest.raises(assign.InputError, match=named):
        assign.weigh(**{"answers": [True], "reputations": [0.5]} | arguments)
