from flagfix.campaigns.models import Category
from tests.staff.office import PROBLEMS, text
from tests.town import SQUARE

CATEGORIES = "/admin/campaigns/category/"


def category_form(**question):
    question = {"text": "How big is it?", "code": "size", "kind": "choice", "order": 1} | question
    category = {"name": "Fallen tree", "slug": "tree", "handling": "city", "duplicate_metres": 50, "order": 1}
    counts = {"questions-TOTAL_FORMS": 1, "questions-INITIAL_FORMS": 0, "active": "on"}
    return category | counts | {f"questions-0-{name}": value for name, value in question.items()}


def test_a_question_added_in_the_admin_is_asked_in_chat_and_its_answer_shown(town, administrator):
    administrator.post(
        f"{CATEGORIES}add/", category_form(choices="A branch\r\nThe whole tree", required="on")
    )
    citizen = town.citizen()
    citizen.send_location(*SQUARE)
    citizen.press("Fallen tree")
    while not citizen.last.button("Send"):
        citizen.press("The whole tree" if citizen.last.button("The whole tree") else "Skip")
    citizen.press("Send")

    page = text(administrator.get(f"{PROBLEMS}{town.campaign.problems.get().pk}/change/"))

    assert "<dt>How big is it?</dt><dd>The whole tree</dd>" in page


def test_a_list_needs_its_choices(administrator):
    assert "Give 2 to 30 choices" in text(
        administrator.post(f"{CATEGORIES}add/", category_form(choices="One"))
    )


def test_a_category_that_a_campaign_names_is_not_deleted(ours, administrator):
    graffiti, pothole = (Category.objects.get(slug=slug) for slug in ("graffiti", "pothole"))
    ours.campaign.categories.add(graffiti)
    for category in (graffiti, pothole):
        administrator.post(f"{CATEGORIES}{category.pk}/delete/", {"post": "yes"})
    assert list(Category.objects.filter(pk__in=[graffiti.pk, pothole.pk])) == [graffiti]
