"""A volunteer's own settings, position, flags and token."""

from typing import Any

from django.db import transaction
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from flagfix.api.access import HasToken, IsVolunteer
from flagfix.api.base import View
from flagfix.api.fields import CategorySlugs, Choice, FreeHours, Moment, Number, latitude, longitude
from flagfix.api.models import Token
from flagfix.api.parsers import JSONParser
from flagfix.api.problems import ProblemSerializer, with_details
from flagfix.api.tokens import revoke
from flagfix.core.dispatch import volunteers
from flagfix.core.people.hours import free_hours_warning
from flagfix.core.people.models import MAX_RADIUS_KM, Volunteer
from flagfix.core.problems.models import Problem, Status
from flagfix.work.repairs import outcomes
from flagfix.work.repairs.flagging import follow_problem
from flagfix.work.repairs.verdicts import LOOKS_GOOD, STILL_THERE


class VolunteerSerializer(serializers.ModelSerializer):
    radius_km = Number(min_value=0.1, max_value=MAX_RADIUS_KM)
    skipped_categories = CategorySlugs("Kinds of problem that they are never asked about.")
    free_hours = FreeHours()
    warning = serializers.SerializerMethodField()
    located_at = Moment(read_only=True, allow_null=True, help_text="Null: `lat` and `lon` are the home area.")
    reputation = serializers.FloatField(read_only=True)
    approved = serializers.BooleanField(source="is_approved", read_only=True)
    suspended = serializers.BooleanField(source="is_suspended", read_only=True)

    class Meta:
        model = Volunteer
        read_only_fields = ("lat", "lon", "home_lat", "home_lon", "located_at", "approved", "suspended")
        fields = (
            *("radius_km", "offers_per_day", "quiet_from", "quiet_until", "paused", "skipped_categories"),
            *read_only_fields,
            *("reputation", "free_hours", "warning"),
        )

    def get_warning(self, volunteer: Volunteer) -> str:
        """Which of their free hours their quiet hours hide, in words. Empty if none."""
        return free_hours_warning(volunteer)


class PositionSerializer(serializers.Serializer):
    lat = latitude()
    lon = longitude()
    home = serializers.BooleanField(default=False, help_text="Makes this neighbourhood their home area too.")


class ReporterAnswerSerializer(serializers.Serializer):
    answer = Choice([LOOKS_GOOD, STILL_THERE])
    closed_at = Moment(
        required=False,
        help_text="The problem's `closed_at` as you saw it. If it has changed, the answer is 409.",
    )


class VolunteerView(View):
    permission_classes = (IsVolunteer,)

    @property
    def volunteer(self) -> Volunteer:
        return self.request.auth.volunteer


class Me(VolunteerView):
    serializer_class = VolunteerSerializer
    parser_classes = (JSONParser,)  # A form cannot tell a box left out from one switched off.

    def get(self, request: Request) -> Response:
        """Your settings, position and standing."""
        return Response(VolunteerSerializer(self.volunteer).data)

    def patch(self, request: Request) -> Response:
        """Changes the settings given. Pausing withdraws the offers that you have not answered."""
        changes = self.read(VolunteerSerializer, partial=True)
        with transaction.atomic():
            skipped = changes.pop("skipped_categories", None)
            volunteers.change_preferences(self.volunteer, **changes)
            if skipped is not None:
                volunteers.skip_categories(self.volunteer, skipped)
        return self.get(request)


class Position(VolunteerView):
    @extend_schema(request=PositionSerializer, responses=VolunteerSerializer)
    def put(self, request: Request) -> Response:
        """Where your device is now. After four hours it is forgotten, and your home area stands in."""
        position, volunteer = self.read(PositionSerializer), self.volunteer
        if position["home"]:
            volunteer = volunteers.set_home(
                volunteer.person, position["lat"], position["lon"], first_hand=True
            )
        else:
            volunteers.move(volunteer, position["lat"], position["lon"], first_hand=True, live=True)
        return Response(VolunteerSerializer(volunteer).data)


class OwnProblems(VolunteerView):
    serializer_class = ProblemSerializer

    @extend_schema(responses=ProblemSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The problems that you flagged, newest first."""
        return self.page(with_details(self.volunteer.person.problems.order_by("-created_at")))


class ReporterAnswer(VolunteerView):
    @extend_schema(request=ReporterAnswerSerializer, responses=ProblemSerializer)
    def post(self, request: Request, id: int) -> Response:
        """Your word on how your own flag ended. `still_there` reopens a fix, or disputes a rejection."""
        person = self.volunteer.person
        problem = get_object_or_404(person.problems, pk=id)
        said = self.read(ReporterAnswerSerializer)
        shown = problem.ending_number if said.get("closed_at", problem.closed_at) == problem.closed_at else 0
        action: Any = outcomes.confirm_fix
        if said["answer"] == STILL_THERE:
            was_rejected = problem.status == Status.REJECTED
            action = outcomes.dispute_rejection if was_rejected else outcomes.reopen_problem
        return Response(ProblemSerializer(action(problem, person, shown=shown)).data)


class Follow(VolunteerView):
    @extend_schema(request=None, responses=ProblemSerializer)
    def post(self, request: Request, id: int) -> Response:
        """Says that you saw it too. You then hear how it ends."""
        problem = get_object_or_404(Problem, pk=id, published=True)
        return Response(ProblemSerializer(follow_problem(problem, self.volunteer.person)).data)


class OwnToken(View):
    permission_classes = (HasToken,)

    @extend_schema(request=None, responses={204: None})
    def delete(self, request: Request) -> Response:
        """Revokes the token that this request carries: an app's way to sign out."""
        revoke(Token.objects.filter(pk=request.auth.pk))
        return Response(status=204)
