from collections import Counter

import pytest

import assign

TASK = assign.Tasks(id=[1], lat=50, lon=30)
FIVE = assign.Volunteers(id=[10, 11, 12, 13, 14], lat=[50.03, 50.01, 50.05, 50.02, 50.04], lon=30)


def test_the_nearest_are_asked_nearest_first():
    assert assign.create("fix-dist").choose(TASK, FIVE).volunteer.tolist() == [11, 13, 10]


def test_a_later_task_gets_those_whom_the_first_left_free():
    offers = assign.create("fix-dist").choose(assign.Tasks(id=[1, 2], lat=50, lon=30), FIVE)
    assert offers.volunteer[offers.task == 2].tolist() == [14, 12]


@pytest.mark.parametrize("whom", ["ran", "dist", "ts"])
@pytest.mark.parametrize(("entropy", "size"), [(0, 3), (0.3, 3), (1 / 3, 2), (0.66, 2), (2 / 3, 1), (1, 1)])
def test_only_dyn_asks_fewer_at_busy_places(whom, entropy, size):
    task = TASK.replace(entropy=entropy)
    assert len(assign.create(f"dyn-{whom}").choose(task, FIVE)) == size
    assert len(assign.create(f"fix-{whom}").choose(task, FIVE)) == 3


def test_a_task_with_more_places_than_k_gets_them_all():
    assert len(assign.create("dyn-dist", k=2).choose(TASK.replace(places=4, entropy=1), FIVE)) == 4


def first_choices(policy, volunteers, times):
    return Counter(policy.choose(TASK, volunteers).volunteer[0] for _ in range(times))


def test_random_choice_is_even():
    counts = first_choices(assign.create("fix-ran", seed=0), FIVE, 500)
    assert all(70 < counts[volunteer] < 130 for volunteer in FIVE.id)


def test_thompson_sampling_draws_from_the_beta_posterior():
    policy = assign.create("fix-ts", seed=0, k=1)
    policy.observe(assign.Offers([1, 2, 3], [10, 10, 10]), [True, True, True])
    # Beta(4, 1) beats a newcomer's uniform draw four times in five.
    assert first_choices(policy, FIVE.take([0, 1]), 1000)[10] == pytest.approx(800, abs=40)


def test_fix_ts_and_dyn_ts_share_what_they_saved():
    taught, fresh = assign.create("fix-ts"), assign.create("dyn-ts", seed=0)
    taught.observe(assign.Offers(range(500), [*FIVE.id] * 100), [False, False, True, False, False] * 100)
    fresh.load(taught.save(FIVE.id))
    assert fresh.memory_key == taught.memory_key
    assert first_choices(fresh, FIVE, 20) == {12: 20}


def test_a_damaged_memory_is_refused_and_nothing_is_loaded():
    policy = assign.create("fix-ts")
    policy.observe(assign.Offers([1], [10]), [True])
    before = policy.save([10])
    with pytest.raises(assign.InputError, match="memory of 11"):
        policy.load({10: b"", 11: before[10][:-1]})
    assert policy.save([10]) == before
