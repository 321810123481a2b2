"""A volunteer's round. Nobody has two, so every route here answers with the one as it now stands."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from flagfix.api.groups import GroupSerializer, GroupView, PlaceSerializer
from flagfix.core.dispatch.models import Offer, Task
from flagfix.work.rounds import walking
from flagfix.work.rounds.models import MOST_STOPS


class StopSerializer(PlaceSerializer):
    id = serializers.IntegerField()
    state = serializers.ChoiceField(Offer.State.choices)
    km = serializers.FloatField(help_text="From the stop before.")


class RouteSerializer(GroupSerializer):
    instructions = serializers.CharField(source="campaign.round.instructions", allow_blank=True)
    accepted = serializers.BooleanField(source="is_accepted")
    stops = StopSerializer(many=True)
    km = serializers.FloatField()


class RoundSerializer(serializers.Serializer):
    planning = serializers.BooleanField(help_text="A route is being planned: ask again in a few seconds.")
    route = RouteSerializer(allow_null=True)


class OutingSerializer(serializers.Serializer):
    stops = serializers.IntegerField(min_value=1, max_value=MOST_STOPS)


class RoundView(GroupView):
    kind = Task.Kind.VISIT
    serializer_class = RoundSerializer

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
