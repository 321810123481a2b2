"""`adaptive` when it is told the time of the week."""

import json

import numpy as np
import pytest

import assign
from tests.assign.policies.test_adaptive import DAY, HOUR, START, chances, people, task, teach


def at(weekday, hour, hours_left=None, **columns):
    deadline = None if hours_left is None else START + hours_left * HOUR
    return task(local_weekday=weekday, local_hour=hour, deadline=deadline, **columns)


def taught(is_free, count=12, rounds=30):
    """Everybody takes what they are offered when `is_free(their number, weekday, hour)`, and nothing else."""
    rng, policy = np.random.default_rng(0), assign.create("adaptive", seed=0)
    for _ in range(rounds):
        for who in range(count):
            weekday, hour = rng.integers(7), rng.integers(7, 22)
            teach(policy, at(weekday, hour), people([0.5], id=[who]), is_free(who, weekday, hour))
    return policy


@pytest.fixture(scope="module")
def evenings():
    return taught(lambda who, weekday, hour: hour >= 17)


def test_each_persons_own_hours_are_learned():
    policy, pair = taught(lambda who, weekday, hour: (hour < 14) == (who % 2 == 0)), people([0.5, 0.5])
    assert np.subtract(*chances(policy, at(2, 9), pair)) > 0.4
    assert np.subtract(*chances(policy, at(2, 19), pair)) < -0.4


def test_a_newcomer_is_expected_to_rest_when_the_crowd_does_even_if_that_is_not_the_weekend():
    policy, newcomer = taught(lambda who, weekday, hour: weekday in (3, 4), count=24), people([0.5], id=[99])
    thursday, sunday = (chances(policy, at(weekday, 12), newcomer)[0] for weekday in (3, 6))
    assert thursday > sunday + 0.25


def test_it_waits_for_the_evening_only_while_the_deadline_allows(evenings):
    def is_asked(tasks, **columns):
        return len(evenings.choose(tasks, people([0.5], **columns), START)) == 1

    assert not is_asked(at(1, 9, hours_left=48))
    assert is_asked(at(1, 18, hours_left=48))
    assert is_asked(at(1, 9, hours_left=3))
    assert is_asked(at(1, 9))
    assert is_asked(at(1, 9, hours_left=48), known_free=1)
    assert is_asked(at(1, 9, hours_left=48), trip_lat=0, trip_lon=0.1)


def test_an_unlikely_volunteer_is_not_worth_an_interruption_but_a_new_site_asks_at_once():
    policy, far_off = assign.create("adaptive"), (at(1, 18, hours_left=48), people([8], id=[99]))
    for _ in range(10):
        teach(policy, at(1, 18), people([0.5, 8] * 6), [True, False] * 6)
    assert len(policy.choose(*far_off, START)) == 0
    assert len(assign.create("adaptive").choose(*far_off, START)) == 1


def test_somebody_who_has_stopped_answering_is_left_and_is_tried_again_months_later():
    policy, offers = taught(lambda *_: True, rounds=12), 0
    while len(made := policy.choose(at(1, 18, hours_left=48), people([0.5]), START)) and offers < 20:
        policy.observe(made, [False])
        offers += 1
    assert 1 <= offers <= 4
    later = START + 180 * DAY
    assert len(policy.choose(at(1, 18, hours_left=180 * 24 + 12), people([0.5]), later)) == 1


def test_a_task_that_everybody_refuses_does_not_go_round_a_new_town():
    policy, asked = assign.create("adaptive", seed=0), []
    everybody = people([0.5] * 30)
    while len(offers := policy.choose(at(1, 12, hours_left=48), everybody, START, ([1] * len(asked), asked))):
        policy.observe(offers, [False])
        asked += offers.volunteer.tolist()
    assert 3 <= len(asked) <= 10


def test_what_is_learned_of_hours_survives_saving(evenings):
    pair, again = people([0.5, 0.5]), assign.create("adaptive")
    again.load(evenings.save([0, 1]))
    again.load_shared(evenings.save_shared())
    offers = again.choose(at(1, 9), pair, START)
    assert chances(again, at(1, 9), pair).tolist() == chances(evenings, at(1, 9), pair).tolist()
    context = json.loads(json.dumps(offers.context.tolist(), allow_nan=False))
    again.observe(assign.Offers(offers.task, offers.volunteer, context=context), [True, True])
    assert (chances(again, at(1, 9), pair) > offers.chance.max()).all()


def test_contexts_with_and_without_a_weekday_are_observed_together():
    """Those without are what release 0.1 stored."""
    policy, pair = assign.create("adaptive"), people([1, 1])
    old, new = policy.choose(task(local_hour=9), pair.take([0])), policy.choose(at(1, 9), pair.take([1]))
    policy.observe(assign.Offers([1, 1], [0, 1], context=[*old.context, *new.context]), [True, True])
    assert old.context.shape == (1, 9)
    assert chances(policy, task(local_hour=9), pair).min() > old.chance[0]


def test_a_site_that_has_learned_nothing_of_the_week_does_not_wait():
    policy = assign.create("adaptive", seed=0)
    for _ in range(15):
        teach(policy, task(local_hour=9), people([0.5, 4] * 6), [True, False] * 6)
    assert len(policy.choose(at(1, 9, hours_left=48), people([4], id=[99]), START)) == 1
