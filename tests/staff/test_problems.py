"""What staff do to problems, and what the people in the chat then see."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from flagfix.campaigns.models import Category
from flagfix.core.problems.models import Problem
from flagfix.core.rewards import ledger
from flagfix.schedule import sweep
from flagfix.staff import operations
from tests.staff.office import PROBLEMS, SURE, act, fresh, jpeg, text, told


def buttons(office, problem):
    return {each.name for each, _ in office.client.get(f"{PROBLEMS}{problem.pk}/change/").context["buttons"]}


def found(office, **query):
    return set(office.client.get(PROBLEMS, query).context["cl"].result_list)


def test_problems_are_found_by_number_words_and_filters(ours):
    bags, wire = ours.problem(description="Bags by the gate"), ours.problem("danger", address="Mill Lane")
    assert (
        found(ours, q=f"#{wire.pk}") == found(ours, q="mill lane") == found(ours, needs="dangerous") == {wire}
    )
    assert found(ours, q=str(bags.pk)) == found(ours, q="GATE") == found(ours, needs="nobody") == {bags}
    assert found(ours, category__id__exact=bags.category_id, status__exact="flagged") == {bags}
    assert found(ours, needs="staff", campaign=ours.campaign.pk) == {bags, wire}


def test_every_filter_that_a_list_offers_works(ours, theirs, administrator):
    listing = administrator.get(PROBLEMS).context["cl"]
    queries = [list(each.choices(listing))[-1]["query_string"] for each in listing.filter_specs]
    assert [administrator.get(PROBLEMS + query).status_code for query in queries] == [200] * 6


@pytest.mark.parametrize("number", ["9" * 30, "²"])
def test_a_number_that_is_no_row_is_not_found(ours, number):
    for page in (PROBLEMS, "/admin/people/volunteer/"):
        assert ours.client.get(f"{page}{number}/change/").status_code == 404
        assert ours.client.get(page, {"q": number, "campaign": number}).status_code == 200


def test_the_page_tells_the_history_and_who_was_asked_and_why(ours):
    volunteer, problem = ours.work()
    page = text(ours.client.get(f"{PROBLEMS}{problem.pk}/change/"))
    for words in (
        "A volunteer had a look",
        volunteer.person.name,
        "Among the nearest",
        "Already on the spot",
    ):
        assert words in page


def test_what_people_typed_stays_text(ours):
    markup = "<img src=x onerror=alert(1)>"
    person = ours.person(markup)
    problem = ours.problem("danger", description=markup, address=markup, reporter=person)
    ours.configure(name=markup)
    pages = [
        "/admin/",
        PROBLEMS,
        f"{PROBLEMS}{problem.pk}/change/",
        f"/admin/people/person/{person.pk}/change/",
    ]
    responses = [ours.client.get(page) for page in pages]
    responses.append(
        ours.client.post("/admin/people/person/", {"action": "ban", "_selected_action": person.pk})
    )
    responses.append(ours.client.post(f"/admin/people/person/{person.pk}/do/erase/", SURE, follow=True))
    for response in responses:
        assert b"<img src=x" not in response.content
    assert all(b"&lt;img src=x" in response.content for response in responses[:-1])


def test_only_what_fits_is_offered(ours):
    problem = ours.problem()
    assert {"verify", "assign", "reject"} <= buttons(ours, problem)
    ours.do(PROBLEMS, problem, "resolve")
    assert buttons(ours, problem) == {"confirm", "reopen", "reply", "recategorise", "hide_text"}


def test_opening_an_address_changes_nothing(ours):
    ours.configure(approve_problems=True)
    problem = ours.problem(photo=True)
    assert ours.client.get(f"{PROBLEMS}{problem.pk}/do/approve/").status_code == 200
    assert ours.client.get(f"{PROBLEMS}{problem.pk}/photo/{problem.photos.get().pk}/").status_code == 405
    assert not fresh(problem).published


def test_what_cannot_be_taken_back_is_never_done_at_one_press(ours):
    problem = ours.problem()
    reject, hide = (f"{PROBLEMS}{problem.pk}/do/{name}/" for name in ("reject", "hide_text"))
    page = text(ours.client.get(f"{PROBLEMS}{problem.pk}/change/"))
    assert f'<a href="{reject}"' in page
    assert f'<button formaction="{hide}"' in page
    assert ours.client.post(reject).status_code == 200
    assert fresh(problem).is_open


def test_a_problem_is_offered_only_once_approved(town, administrator):
    town.configure(approve_problems=True)
    helper, problem = town.volunteer(), town.citizen().flag()
    assert not helper.find("Accept")
    administrator.post(f"{PROBLEMS}{problem.pk}/do/approve/")
    town.settle()
    assert helper.find("Accept")


def test_the_reporter_hears_a_reply_and_a_rejection_as_typed(town, administrator):
    citizen = town.citizen()
    problem = citizen.flag()
    administrator.post(f"{PROBLEMS}{problem.pk}/do/reply/", SURE | {"words": "Which <gate> & when?"})
    administrator.post(f"{PROBLEMS}{problem.pk}/do/reject/", SURE | {"note": "Private land"})
    town.settle()
    assert citizen.heard("Which <gate> & when?")
    assert citizen.heard("Private land")
    assert problem.events.last().staff == administrator.user


def test_the_reporter_gets_staffs_photo_with_the_longest_note(town, administrator):
    citizen = town.citizen()
    problem, note = citizen.flag(words="Long story " * 50), "Swept up. " * 54 + "All clean."
    address = f"{PROBLEMS}{problem.pk}/do/resolve/"
    refused = administrator.post(
        address, SURE | {"note": note, "photo": SimpleUploadedFile("a.jpg", b"no photo")}
    )
    assert "is not a photo" in text(refused)
    assert note in text(refused)

    administrator.post(address, SURE | {"note": note, "photo": SimpleUploadedFile("a.jpg", jpeg())})
    town.settle()

    assert any(message.photo for message in citizen.messages)
    assert citizen.heard(note)


def test_a_dangerous_flag_alerts_staff_with_a_link_that_opens(town, administrator, mailoutbox):
    problem = town.citizen().flag("Danger")
    [mail] = mailoutbox
    link = f"{PROBLEMS}{problem.pk}/change/"
    assert link in mail.body
    assert "No volunteer is sent" in text(administrator.get(link))


def test_a_reply_to_nobody_is_refused(ours):
    problem = ours.problem(reporter=None)
    assert "no way to reach them" in told(act(ours.client, PROBLEMS, "reply", [problem], words="Hello"))


def test_an_overdue_problem_is_put_to_volunteers_again(ours, later):
    problem = ours.problem()
    later(hours=49)
    sweep()
    volunteer = ours.volunteer()
    assert "ask_again" in buttons(ours, problem)
    ours.do(PROBLEMS, problem, "ask_again")
    sweep()
    assert (fresh(problem).attention, volunteer.offers.get().state) == ("", "offered")


def test_a_volunteer_is_assigned_by_hand_only_within_their_limits(ours):
    problems = [ours.problem(), ours.problem(km=-1.9)]
    near, far = ours.volunteer(0.5), ours.volunteer(4)
    assert ours.do(PROBLEMS, problems[0], "assign", volunteer=far.pk).context["form"].errors

    response = act(ours.client, PROBLEMS, "assign", problems, volunteer=near.pk)

    assert [offer.task.problem for offer in near.offers.all()] == problems[:1]
    assert "past their own limits" in told(response)


def test_duplicates_are_merged_singly_or_into_one_of_those_ticked(ours):
    kept, first, second, third = (ours.problem(km=0.01 * step) for step in range(4))
    assert f"#{kept.pk} Litter, 10 m away" in text(ours.client.get(f"{PROBLEMS}{first.pk}/do/merge/"))
    assert "into itself" in told(ours.do(PROBLEMS, first, "merge", number=first.pk))
    ours.do(PROBLEMS, first, "merge", number=f"#{kept.pk}")
    act(ours.client, PROBLEMS, "merge", [kept, second, third], near=kept.pk)
    assert set(kept.duplicates.all()) == {first, second, third}
    assert (fresh(kept).status, kept.followers.count()) == ("flagged", 3)


def test_a_hidden_text_or_photo_leaves_the_public_pages_and_comes_back(ours, client):
    problem = ours.problem(description="Somebody's name", photo=True)
    photo = problem.photos.get()

    def public():
        page = text(client.get(problem.get_absolute_url()))
        return "Somebody's name" in page, client.get(photo.get_absolute_url()).status_code

    ours.do(PROBLEMS, problem, "hide_text")
    ours.client.post(f"{PROBLEMS}{problem.pk}/photo/{photo.pk}/", {"hide": ""})
    assert public() == (False, 404)
    ours.do(PROBLEMS, problem, "show_text")
    ours.client.post(f"{PROBLEMS}{problem.pk}/photo/{photo.pk}/", {"show": ""})
    assert public() == (True, 200)
    act(ours.client, PROBLEMS, "hide_photos", [problem])
    assert public() == (True, 404)


def test_staff_verify_refer_and_recategorise(ours):
    problems = [ours.problem(), ours.problem(), ours.problem()]
    act(ours.client, PROBLEMS, "verify", problems[:2])
    ours.do(PROBLEMS, problems[1], "refer", note="Too heavy")
    ours.do(PROBLEMS, problems[2], "recategorise", category=Category.objects.get(slug="danger").pk)
    states = [(each.status, each.attention) for each in map(fresh, problems)]
    assert states == [("verified", ""), ("referred", "unsent"), ("flagged", "dangerous")]


@pytest.mark.parametrize(("operation", "earned"), [("confirm", 2), ("reopen", 1)])
def test_staffs_word_on_a_fix_settles_its_reward(ours, operation, earned):
    _, problem = ours.work()
    ours.answer(problem, "fixed")
    ours.do(PROBLEMS, problem, operation)
    assert (ledger.owed().count(), ledger.unsettled().count()) == (earned, 0)


def test_a_bulk_action_asks_first_and_one_refusal_stops_no_other(ours):
    fixed, waiting = ours.problem(), ours.problem()
    ours.do(PROBLEMS, fixed, "resolve")
    asking = ours.client.post(PROBLEMS, {"action": "reject", "_selected_action": [fixed.pk, waiting.pk]})
    assert "Reject: 2 problems" in text(asking)
    assert fresh(waiting).is_open

    outcome = told(act(ours.client, PROBLEMS, "reject", [fixed, waiting]))

    assert "done for 1 problem" in outcome
    assert f"Problem #{fixed.pk} is “Fixed”" in outcome
    assert (fresh(fixed).status, fresh(waiting).status) == ("fixed", "rejected")


def test_too_many_at_once_changes_nothing(ours, monkeypatch):
    monkeypatch.setattr(operations, "MOST_AT_ONCE", 1)
    assert "Nothing was changed" in told(
        act(ours.client, PROBLEMS, "reject", [ours.problem(), ours.problem()])
    )
    assert not Problem.objects.filter(status="rejected")
