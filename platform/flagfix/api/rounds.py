"""A volunteer's round. Nobody has two, so every route here answers with the one as it now stands."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from flagfix.api.fields import Moment
from flagfix.api.volunteer import VolunteerView
from flagfix.dispatch.models import Offer
from flagfix.dispatch.responses import own_offer
from flagfix.rounds import walking
from flagfix.rounds.kinds import Route
from flagfix.rounds.models import MOST_STOPS


class StopSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    state = serializers.ChoiceField(Offer.State.choices)
    name = serializers.CharField(source="task.posting.place.name", allow_blank=True)
    lat = serializers.FloatField(source="task.lat")
    lon = serializers.FloatField(source="task.lon")
    km = serializers.FloatField(help_text="From the stop before.")


class RouteSerializer(serializers.Serializer):
    id = serializers.SerializerMethodField()
    campaign = serializers.CharField(source="campaign.slug")
    instructions = serializers.CharField(source="campaign.round.instructions", allow_blank=True)
    accepted = serializers.BooleanField(source="is_accepted")
    needs_presence = serializers.BooleanField(source="campaign.require_presence")
    stops = StopSerializer(many=True)
    km = serializers.FloatField()
    reward = serializers.DecimalField(12, 2)
    reward_unit = serializers.CharField(source="campaign.reward_unit", allow_blank=True)
    expires_at = Moment()

    def get_id(self, route: Route) -> int:
        return route.offers[0].pk


class RoundSerializer(serializers.Serializer):
    planning = serializers.BooleanField(help_text="A route is being planned: ask again in a few seconds.")
    route = RouteSerializer(allow_null=True)


class OutingSerializer(serializers.Serializer):
    stops = serializers.IntegerField(min_value=1, max_value=MOST_STOPS)


class RoundView(VolunteerView):
    serializer_class = RoundSerializer

    def own(self, offer_id: int) -> Offer:
        return own_offer(self.volunteer.person, offer_id)

    def show(self, status: int = 200) -> Response:
        # In this order, so that a route planned in between is not missed.
        state = {
            "planning": walking.is_waiting(self.volunteer),
            "route": walking.current_route(self.volunteer),
        }
        return Response(RoundSerializer(state).data, status)


class Round(RoundView):
    def get(self, request: Request) -> Response:
        """The route that you are on, or have been offered."""
        return self.show()

    @extend_schema(operation_id="me_round_ask", request=OutingSerializer, responses={202: RoundSerializer})
    def post(self, request: Request) -> Response:
        """Asks for a route from where you are. Send your position first."""
        walking.ask_for_round(self.volunteer, self.read(OutingSerializer)["stops"])
        return self.show(202)


class Accept(RoundView):
    @extend_schema(request=None)
    def post(self, request: Request, id: int) -> Response:
        """Sets out on a route that you were offered."""
        walking.accept_route(self.own(id))
        return self.show()


class Decline(RoundView):
    @extend_schema(request=None)
    def post(self, request: Request, id: int) -> Response:
        """Says no to a route that you were offered."""
        walking.decline_route(self.own(id))
        return self.show()


class End(RoundView):
    @extend_schema(request=None)
    def post(self, request: Request, id: int) -> Response:
        """Stops early. The stops that are left go to others."""
        walking.end_route(self.own(id))
        return self.show()


class TickOff(RoundView):
    @extend_schema(request=None)
    def post(self, request: Request, id: int) -> Response:
        """Marks one stop as done. Any order will do."""
        walking.tick_off(self.own(id))
        return self.show()


class Skip(RoundView):
    @extend_schema(request=None)
    def post(self, request: Request, id: int) -> Response:
        """Leaves one stop to somebody else."""
        walking.skip_stop(self.own(id))
        return self.show()
