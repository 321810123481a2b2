"""Surveys and rounds for tests. Places lie so many km north of the square."""

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Task
from flagfix.core.rewards.models import Account, Entry
from flagfix.work.places.models import Place
from flagfix.work.rounds.setup import save_round
from flagfix.work.surveys.setup import save_survey
from tests.factories import make_volunteer
from tests.town import north

CAMPAIGN_FIELDS = {field.name for field in Campaign._meta.fields}


def place(km, **fields):
    lat, lon = north(km)
    return Place(**{"name": f"At {km}", "lat": lat, "lon": lon} | fields)


def make_survey(*places, **fields):
    usual = {"slug": "lights", "name": "Lights", "policy": "cover-basic", "question": "Are the lamps on?"}
    return _make(save_survey, places, usual | {"radius_m": 300} | fields)


def make_round(*places, **fields):
    usual = {"slug": "trees", "name": "Trees", "policy": "h-tip", "instructions": "Water it."}
    return _make(save_round, places, usual | {"offered_stops": 0} | fields)


def _make(save, places, fields):
    campaign = Campaign(**{name: fields.pop(name) for name in CAMPAIGN_FIELDS & fields.keys()})
    return save(campaign, [each if isinstance(each, Place) else place(each) for each in places], **fields)


def standing_at(km, **fields):
    return make_volunteer(km, located_at=clock.now(), **fields)


def names(offers):
    return [offer.task.posting.place.name for offer in offers]


def open_places():
    return sorted(Task.objects.filter(state="open").values_list("posting__place__name", flat=True))


def ledger_of(campaign):
    """The sum of each kind of entry, having checked that the account agrees."""
    sums = {
        kind: sum(each.amount for each in campaign.entries.filter(kind=kind)) for kind in Entry.Kind.values
    }
    assert Account.objects.get(campaign=campaign).committed == sums["reserved"] - sums["released"]
    return {"earned": sums["earned"], "held": sums["reserved"] - sums["released"] - sums["earned"]}
