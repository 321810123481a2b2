"""What a survey's question and a round's route share: each is a group of offers, with one id."""

from django.http import Http404
from rest_framework import serializers

from flagfix.api.fields import Moment
from flagfix.api.volunteer import VolunteerView
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.responses import own_offer
from flagfix.work.places.groups import Group


class PlaceSerializer(serializers.Serializer):
    name = serializers.CharField(source="task.posting.place.name", allow_blank=True)
    lat = serializers.FloatField(source="task.lat")
    lon = serializers.FloatField(source="task.lon")


class GroupSerializer(serializers.Serializer):
    id = serializers.SerializerMethodField()
    campaign = serializers.CharField(source="campaign.slug")
    require_presence = serializers.BooleanField(source="campaign.require_presence")
    reward = serializers.DecimalField(12, 2)
    reward_unit = serializers.CharField(source="campaign.reward_unit", allow_blank=True)
    expires_at = Moment()

    def get_id(self, group: Group) -> int:
        return group.offers[0].pk


class GroupView(VolunteerView):
    kind: Task.Kind

    def own(self, offer_id: int) -> Offer:
        offer = own_offer(self.volunteer.person, offer_id)
        if offer.task.kind != self.kind:
            raise Http404
        return offer
