import json

from django.core.files.storage import default_storage

from bots.dialogue.models import Conversation, Draft, Update
from flagfix.celery import run_each
from flagfix.core.outbox.models import Notice
from flagfix.core.people.models import Person
from flagfix.core.problems.models import Photo, Problem
from flagfix.geo.models import Cell, Visit
from flagfix.geo.visits import record_visit
from flagfix.schedule import RETENTION, retain
from tests.town import north


def test_mydata_holds_all_about_the_person_and_nothing_about_others(town):
    helper, other = town.volunteer(name="Helper"), town.citizen(name="Somebody else")
    other.flag(words="Their words")
    helper.verify()
    helper.flag("Graffiti", words="Mine: ünïcode")

    helper.say("/mydata")

    text = helper.last.document.decode()
    held = json.loads(text)
    assert [each["address"] for each in held["people.contact"]] == [str(helper.id)]
    assert held["people.volunteer"][0]["lat"] == helper.volunteer.lat
    assert [problem["description"] for problem in held["problems.problem"]] == ["Mine: ünïcode"]
    assert (len(held["dispatch.offer"]), len(held["visits"])) == (2, Visit.objects.count())
    assert str(other.id) not in text
    assert "Somebody else" not in text
    assert not Notice.objects.exclude(content={})


def test_retention_forgets_each_thing_in_its_time(town):
    helper, citizen = town.volunteer(0.43), town.citizen()
    problem = citizen.flag(photo=True)
    helper.press("Decline")
    helper.send_location(*north(1))
    citizen.send_photo(caption="Never sent")
    loose = Photo.objects.get(problem=None)
    record_visit("checkin:7", 1)

    def after(**length):
        town.later(**length)
        town.committing(lambda: run_each(RETENTION))

    after(hours=3)
    assert helper.offers.get().context
    assert Conversation.objects.exclude(subject={})
    after(hours=4)
    assert (helper.offers.get().km, helper.offers.get().context) == (0, None)
    assert not Conversation.objects.exclude(subject={})
    assert Draft.objects.exists()
    after(days=7)
    assert (Draft.objects.count(), Update.objects.count(), problem.photos.count()) == (0, 0, 1)
    assert not default_storage.exists(loose.file_name)
    assert Notice.objects.exists()
    after(days=175)
    assert list(Visit.objects.values_list("visitor", flat=True)) == ["checkin:7"]
    assert (Notice.objects.count(), Cell.objects.count()) == (0, 1)


def test_the_scheduled_job_runs_retention_once_an_hour(db, settings, django_assert_max_num_queries):
    assert "retain" in settings.CELERY_BEAT_SCHEDULE
    Update.objects.create(update_id=1, handled=True, received_at="2020-01-01T00:00Z")
    retain()
    assert not Update.objects.exists()
    with django_assert_max_num_queries(2):
        retain()


def test_forgetting_lifts_neither_a_ban_nor_the_hourly_limit(town, settings):
    settings.FLAGS_PER_HOUR = 1
    banned, busy = town.citizen(), town.citizen()
    banned.say("/start")
    Person.objects.update(banned=True)
    busy.flag()
    for resident in (banned, busy):
        resident.say("/forget")
        resident.press("Yes")
    assert not Person.objects.exists()

    banned.say("/flag")
    busy.flag(at=north(1))

    assert "stopped this account" in banned.last.text
    assert Problem.objects.count() == 1


def test_photos_past_the_hourly_limit_are_not_stored(town, settings):
    settings.FLAGS_PER_HOUR = 1
    citizen = town.citizen()
    citizen.send_album(5)
    citizen.send_photo(caption="Still kept")
    assert "too many" in citizen.last.text
    assert (Photo.objects.count(), Draft.objects.get().description) == (5, "Still kept")
