"""Tasks are counted as the volunteer would count them, on their own page and on staff's."""

from django.contrib.auth.models import User

from flagfix.work.rounds import walking
from flagfix.work.surveys.answering import answer_survey, decline_survey
from tests.factories import offer_to, run_jobs
from tests.web.helpers import Phone, words
from tests.work.places.campaigns import make_round, make_survey, standing_at

EIGHT_PLACES = [step / 100 for step in range(8)]


def history(volunteer):
    page = Phone(volunteer).get("/me/history/")
    return page.context["done"], len(page.context["page"]), words(page)


def test_one_answer_is_one_task_however_many_places_it_covers(client):
    volunteer = standing_at(0)
    make_survey(*EIGHT_PLACES)
    run_jobs()
    answer_survey(offer_to(volunteer), "yes")
    make_survey(*EIGHT_PLACES, slug="snow", name="Snow")
    run_jobs()
    decline_survey(offer_to(volunteer))
    assert volunteer.offers.count() == 16

    done, lines, shown = history(volunteer)

    assert (done, lines) == (1, 2)
    assert "Lights Answer · 8 places" in shown
    client.force_login(User.objects.create_superuser("administrator"))
    assert "1, from 2 offers" in words(client.get(f"/admin/people/volunteer/{volunteer.pk}/change/"))
    assert client.get("/admin/people/volunteer/").context["cl"].result_list[0].done == 1


def test_a_declined_round_is_one_line_and_each_stop_that_is_walked_is_a_task():
    walker, decliner = standing_at(0), standing_at(9)
    make_round(0.2, 0.4, 0.6, 9.2, 9.4, 9.6, offered_stops=3)
    run_jobs()
    walking.decline_route(offer_to(decliner))
    for stop in walking.accept_route(offer_to(walker)).live:
        walking.tick_off(stop)
    assert history(walker)[:2] == (3, 3)
    assert history(decliner)[:2] == (0, 1)
    assert "Trees Visit · 3 places" in history(decliner)[2]
