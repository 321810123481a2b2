"""A volunteer's trip."""

from django.http import Http404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from flagfix.api.fields import latitude, longitude
from flagfix.api.parsers import JSONParser
from flagfix.api.volunteer import VolunteerView
from flagfix.core.dispatch import trips
from flagfix.core.people.hours import trip_warning
from flagfix.core.people.models import Trip


class TripSerializer(serializers.Serializer):
    from_lat = latitude()
    from_lon = longitude()
    to_lat = latitude()
    to_lon = longitude()
    days = serializers.ListField(
        child=serializers.IntegerField(min_value=0, max_value=6),
        min_length=1,
        max_length=7,
        help_text="0 is Monday.",
    )
    leaves_at = serializers.IntegerField(min_value=0, max_value=23, help_text="The hour of setting out.")
    returns_at = serializers.IntegerField(
        min_value=0, max_value=23, default=None, allow_null=True, help_text="Null: no way back."
    )
    warning = serializers.SerializerMethodField()

    def get_warning(self, trip: Trip) -> str:
        """Which of its hours their quiet hours hide, in words. Empty if none."""
        return trip_warning(trip)


class OwnTrip(VolunteerView):
    serializer_class = TripSerializer
    parser_classes = (JSONParser,)

    def get(self, request: Request) -> Response:
        """The journey that you often make. With none, the answer is 404."""
        if (trip := trips.trip_of(self.volunteer)) is None:
            raise Http404
        return Response(TripSerializer(trip).data)

    def put(self, request: Request) -> Response:
        """Sets your trip. Only the neighbourhood of each end is kept, and staff never see it."""
        said = self.read(TripSerializer)
        start, end = (said["from_lat"], said["from_lon"]), (said["to_lat"], said["to_lon"])
        days = "".join(map(str, said["days"]))
        trip = trips.set_trip(self.volunteer, start, end, days, said["leaves_at"], said["returns_at"])
        return Response(TripSerializer(trip).data)

    @extend_schema(request=None, responses={204: None})
    def delete(self, request: Request) -> Response:
        """Removes your trip."""
        trips.remove_trip(self.volunteer)
        return Response(status=204)
