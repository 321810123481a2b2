import re

import pytest

from flagfix.api.models import Token
from flagfix.api.tokens import MOST_PER_VOLUNTEER
from flagfix.core.outbox.models import Notice
from flagfix.core.people.models import Person
from flagfix.core.problems.models import Photo, Problem
from flagfix.work.surveys.models import Answer
from tests.api.queries import TO_COUNT_A_REQUEST
from tests.factories import configure, make_problem, make_volunteer, offer_to, run_jobs
from tests.town import SQUARE, north
from tests.work.places.campaigns import make_round, make_survey, open_places, standing_at


def at(km):
    return dict(zip(("lat", "lon"), north(km), strict=True))


def only(response):
    (result,) = response.json()["results"]
    return result


def test_a_volunteer_gets_a_token_from_the_bot_and_revokes_it_there(town, api_for):
    helper = town.volunteer()
    helper.say("/token")
    helper.press("New token")
    secret = re.search(r"ff_\S+", helper.last.text)[0]
    app = api_for(secret)
    assert app.get("me/").json()["radius_km"] == 2
    assert secret not in str([*Token.objects.values(), *Notice.objects.values()])

    stranger = town.volunteer()
    stranger.press_data(f"revoke_token:{Token.objects.get().pk}")
    assert app.get("me/").status_code == 200
    helper.say("/token")
    helper.press("Revoke")
    assert "no longer works" in helper.last.text
    assert (app.get("me/").status_code, app.get("me/").json()["code"]) == (401, "bad_token")

    for _ in range(MOST_PER_VOLUNTEER + 1):
        helper.say("/token")
        helper.press_data("new_token")
    assert helper.volunteer.tokens.filter(revoked_at=None).count() == MOST_PER_VOLUNTEER


def test_a_token_ends_with_signing_out_a_ban_or_erasure(api_for):
    leaving, banned, erased = volunteers = [make_volunteer() for _ in range(3)]
    apps = [api_for(each) for each in volunteers]
    assert apps[0].delete("token/").status_code == 204
    Person.objects.filter(pk=banned.pk).update(banned=True)
    erased.person.delete()
    assert [app.get("me/").status_code for app in apps] == [401] * 3
    assert api_for(leaving).get("me/").status_code == 200


def test_an_app_can_verify_and_fix_and_the_chat_keeps_up(town, api_for, picture):
    helper, reporter = town.volunteer(), town.citizen(name="Neighbour 7")
    app = api_for(helper.volunteer)
    reporter.flag(words="Bags by the gate")
    message = helper.last
    offer = only(app.get("me/offers/"))
    assert offer["task"]["problem"]["description"] == "Bags by the gate"
    assert offer["task"]["options"] == ["there", "not_there"]
    assert "Neighbour" not in str(offer)

    path = f"me/offers/{offer['id']}/"
    assert app.post(path + "answer/", {"answer": "there"}).status_code == 409
    assert app.post(path + "accept/").json()["state"] == "accepted"
    town.settle()
    assert not message.button("Accept")
    assert "there, not_there" in app.post(path + "answer/", {"answer": "fixed"}).json()["message"]
    app.post(path + "answer/", {"answer": "there"})

    path = f"me/offers/{only(app.get('me/offers/'))['id']}/"
    app.post(path + "accept/")
    assert app.post(path + "answer/", {"answer": "fixed"}).json()["code"] == "photo_needed"
    for _ in range(2):
        fix = {"answer": "fixed", "photo": picture()}
        done = app.post(path + "answer/", fix, format="multipart", HTTP_IDEMPOTENCY_KEY="a").json()
        assert (done["state"], len(done["task"]["problem"]["after_photos"])) == ("done", 1)
    late = app.post(path + "answer/", {"answer": "fixed", "photo": picture()}, format="multipart")
    assert (late.status_code, Photo.objects.count()) == (409, 1)
    town.settle()
    assert "has been fixed" in reporter.last.text
    assert len(app.ids("me/offers/", state="done")) == 2


def test_an_offer_is_only_its_volunteers_to_see_or_answer(api, api_for, coordinator):
    volunteer, app = make_volunteer(), api_for(make_volunteer(50))
    make_problem()
    run_jobs()
    path = f"me/offers/{offer_to(volunteer).pk}/"
    assert app.get(path).status_code == 404
    assert {
        app.post(f"{path}{action}/").status_code for action in ("accept", "decline", "give-back", "answer")
    } == {404}
    assert (api.get(path).status_code, api_for(coordinator).get(path).status_code) == (401, 403)
    assert api_for(volunteer).post(path + "decline/", {"reason": "too_far"}).json()["state"] == "declined"
    assert offer_to(volunteer).decline_reason == "too_far"


def test_every_list_and_every_refusal_of_a_kind_looks_alike(api_for):
    app = api_for(make_volunteer())
    for path in (
        "problems",
        "categories",
        "campaigns",
        "me/offers",
        "me/nearby",
        "me/questions",
        "me/problems",
    ):
        assert app.get(f"{path}/").json().keys() == {"next", "results"}
    absent = [app.post(f"me/{path}/999/decline/") for path in ("offers", "questions", "round")]
    assert {(each.status_code, each.json()["code"]) for each in absent} == {(404, "not_found")}
    assert app.get("staff/campaigns/").json()["code"] == "not_allowed"


def test_a_position_finds_nearby_tasks_and_proves_presence(api_for, campaign):
    configure(campaign, require_presence=True)
    app = api_for(make_volunteer(50))
    make_problem()
    assert app.ids("me/nearby/") == []
    assert app.put("me/position/", at(1)).json()["located_at"]
    task = only(app.get("me/nearby/"))
    assert task["km"] == pytest.approx(1, abs=0.01)
    offer = app.post(f"me/nearby/{task['id']}/pick/").json()
    path = f"me/offers/{offer['id']}/"
    assert app.post(path + "answer/", {"answer": "there"}).json()["code"] == "not_present"
    app.put("me/position/", at(0))
    assert app.post(path + "answer/", {"answer": "there"}).json()["task"]["problem"]["status"] == "verified"


def test_settings_change_together_or_not_at_all(api_for):
    app = api_for(make_volunteer())
    changes = {"radius_km": 5, "paused": True, "skipped_categories": ["graffiti"]}
    refused = app.patch("me/", changes | {"quiet_from": 24})
    assert (list(refused.json()["fields"]), app.get("me/").json()["paused"]) == (["quiet_from"], False)
    app.patch("me/", changes | {"approved": True})
    assert app.get("me/").json().items() >= (changes | {"approved": False}).items()


def test_a_flag_with_a_token_is_theirs_to_follow_and_never_to_verify(api_for):
    app, other = api_for(make_volunteer()), api_for(make_volunteer(0.3))
    number = app.post("problems/", {"category": "litter", "lat": SQUARE[0], "lon": SQUARE[1]}).json()["id"]
    assert other.post(f"problems/{number}/follow/").status_code == 200
    run_jobs()
    assert (app.ids("me/offers/"), other.ids("me/offers/"), app.ids("me/problems/")) == ([], [], [number])
    Problem.objects.update(status="rejected")
    Problem.objects.get().tasks.update(state="done")
    assert other.post(f"me/problems/{number}/answer/", {"answer": "still_there"}).status_code == 404
    assert app.post(f"me/problems/{number}/answer/", {"answer": "still_there"}).json()["status"] == "flagged"


def test_a_list_of_offers_takes_three_queries(api_for, django_assert_num_queries):
    app = api_for(make_volunteer(offers_per_day=5))
    for km in (0, 0.5, 1):
        make_problem(at=north(km))
    run_jobs()
    app.get("me/")
    with django_assert_num_queries(3 + TO_COUNT_A_REQUEST):
        assert len(app.ids("me/offers/")) == 3


@pytest.mark.parametrize("kind", ["yes_no", "photo"])
def test_a_survey_is_answered_from_inside_its_circle(api_for, picture, kind):
    app = api_for(standing_at(0.1))
    make_survey(0, 0.2, 3, answer_kind=kind)
    run_jobs()
    question = only(app.get("me/questions/"))
    assert [(each["name"], each["radius_m"]) for each in question["places"]] == [
        ("At 0", 300),
        ("At 0.2", 300),
    ]
    assert app.ids("me/offers/") == []
    assert app.post(f"me/offers/{question['id']}/accept/").status_code == 404
    assert app.post(f"me/round/{question['id']}/decline/").status_code == 404

    def answer(**said):
        return app.post(f"me/questions/{question['id']}/answer/", said, format="multipart")

    assert answer(answer="maybe").json()["code"] == "bad_answer"
    app.put("me/position/", at(1))
    assert answer(answer="yes", photo=picture()).json()["code"] == "outside"
    app.put("me/position/", at(0.1))
    assert answer(answer="yes", photo=picture()).status_code == 204
    assert (open_places(), bool(Answer.objects.get().photo), Photo.objects.count()) == (
        ["At 3"],
        kind == "photo",
        0,
    )


def test_a_round_is_asked_for_and_walked(api_for):
    app = api_for(make_volunteer(0))
    make_round(0.9, 0.3, 0.6)
    run_jobs()
    assert app.post("me/round/", {"stops": 3}).json()["code"] == "not_present"
    app.put("me/position/", at(0))
    assert app.post("me/round/", {"stops": 3}).json() == {"planning": True, "route": None}
    run_jobs()
    route = app.get("me/round/").json()["route"]
    first, second, _third = route["stops"]
    assert (first["name"], route["instructions"]) == ("At 0.3", "Water it.")
    app.post(f"me/round/stops/{first['id']}/done/")
    stops = app.post(f"me/round/stops/{second['id']}/skip/").json()["route"]["stops"]
    assert [each["state"] for each in stops] == ["done", "given_back", "accepted"]
    assert app.post(f"me/round/{route['id']}/end/").json()["route"] is None
    assert open_places() == ["At 0.6", "At 0.9"]


def test_an_offered_route_and_a_question_can_be_accepted_or_declined(api_for):
    walker, asked = api_for(standing_at(0)), api_for(standing_at(40))
    make_round(0.3, 0.6, offered_stops=2)
    make_survey(40)
    run_jobs()
    route = walker.get("me/round/").json()["route"]
    assert asked.post(f"me/round/{route['id']}/decline/").status_code == 404
    assert walker.post(f"me/round/{route['id']}/accept/").json()["route"]["accepted"]
    assert walker.post(f"me/round/{route['id']}/decline/").status_code == 409
    asked.post(f"me/questions/{only(asked.get('me/questions/'))['id']}/decline/")
    assert asked.ids("me/questions/") == []
