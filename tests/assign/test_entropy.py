import numpy as np
import pytest
from scipy.stats import entropy

import assign
from assign.entropy import place_entropies, scaled


@pytest.mark.parametrize(("counts", "nats"), [([], 0), ([0], 0), ([9], 0), ([2, 0, 2, 2], np.log(3))])
def test_entropy_grows_with_even_visitors_and_not_with_visits(counts, nats):
    assert assign.location_entropy(counts) == pytest.approx(nats)


def test_entropies_of_many_places_agree_with_scipy():
    place, visitor = np.random.default_rng(0).integers([[6], [9]], size=(2, 80))
    entropies, visitors = place_entropies(place, visitor, 7)
    assert entropies == pytest.approx([entropy(np.bincount(visitor[place == p])) for p in range(6)] + [0])
    assert visitors.tolist() == [len(set(visitor[place == p])) for p in range(7)]


def test_scaling_copes_with_a_city_without_history():
    assert scaled(np.zeros(2)).tolist() == [0, 0]
    assert scaled(np.array([1.0, 4.0])).tolist() == [0.25, 1]


def test_negative_visits_are_refused():
    with pytest.raises(assign.InputError, match="counts"):
        assign.location_entropy([3, -1])
