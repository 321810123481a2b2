"""Problems, as anybody may see and flag them."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import serializers
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from flagfix.api import idempotency
from flagfix.api.base import View
from flagfix.api.fields import Moment, Number, Photos, Text, photo_url
from flagfix.api.filters import ProblemQuery
from flagfix.api.paging import CursorPages
from flagfix.campaigns.answers import clean_answers
from flagfix.campaigns.coverage import campaign_for
from flagfix.campaigns.models import Category
from flagfix.core.problems.models import LONGEST_DESCRIPTION, Event, Photo, Problem
from flagfix.core.problems.photos import clean_photo, loose_photos
from flagfix.lib.limits.addresses import client_address, count_flag
from flagfix.work.repairs.flagging import flag_problem

SOURCE = "api"
EXAMPLE = {"category": "litter", "lat": 40.7359, "lon": -73.9911, "description": "Bags by the bench"}
PRIVATE_EVENTS = (Event.Kind.REPLIED, Event.Kind.MODERATED)


def with_details(problems: QuerySet[Problem]) -> QuerySet[Problem]:
    return problems.select_related("category", "campaign").defer("campaign__area").prefetch_related("photos")


class ProblemSerializer(serializers.ModelSerializer):
    category = serializers.CharField(source="category.slug")
    campaign = serializers.CharField(source="campaign.slug")
    description = serializers.CharField(source="public_description", allow_blank=True)
    answers = serializers.SerializerMethodField()
    photos = serializers.SerializerMethodField()
    address = serializers.CharField(source="public_address", read_only=True)
    after_photos = serializers.SerializerMethodField()
    km = serializers.FloatField(required=False, help_text="Only with `near`: how far away it is.")
    url = serializers.URLField(help_text="Its public page.")
    created_at = Moment()
    updated_at = Moment()
    closed_at = Moment(allow_null=True)

    class Meta:
        model = Problem
        fields = (
            *("id", "status", "category", "description", "lat", "lon", "photos", "created_at"),
            *("after_photos", "answers", "address", "campaign", "published", "duplicate_of"),
            *("updated_at", "closed_at", "url", "km"),
        )
        read_only_fields = ("status", "published", "duplicate_of")

    def get_answers(self, problem: Problem) -> dict[str, str]:
        """To the category's extra questions, by code."""
        answers = {} if problem.description_hidden else problem.answers
        return {code: str(answer) for code, answer in answers.items()}

    def get_photos(self, problem: Problem) -> list[str]:
        """URLs of full-size JPEGs, oldest first."""
        return [photo_url(photo) for photo in _shown_photos(problem)]

    def get_after_photos(self, problem: Problem) -> list[str]:
        """Those of `photos` that show a fix."""
        return [photo_url(photo) for photo in _shown_photos(problem) if photo.stage == Photo.Stage.AFTER]


class EventSerializer(serializers.ModelSerializer):
    text = serializers.CharField(source="get_kind_display")
    created_at = Moment()

    class Meta:
        model = Event
        fields = ("kind", "text", "status", "created_at")


class ProblemStorySerializer(ProblemSerializer):
    history = EventSerializer(many=True)

    class Meta(ProblemSerializer.Meta):
        fields = (*ProblemSerializer.Meta.fields[:-1], "history")


class PointSerializer(serializers.Serializer):
    type = serializers.CharField(default="Point")
    coordinates = serializers.SerializerMethodField()

    def get_coordinates(self, problem: Problem) -> list[float]:
        """Longitude, then latitude."""
        return [problem.lon, problem.lat]


class FeatureSerializer(serializers.Serializer):
    type = serializers.CharField(default="Feature")
    id = serializers.IntegerField()
    geometry = PointSerializer(source="*")
    properties = ProblemSerializer(source="*")


class FeatureCollectionSerializer(serializers.Serializer):
    type = serializers.CharField(default="FeatureCollection")
    next = serializers.URLField(allow_null=True)
    features = FeatureSerializer(many=True)


class ProblemPageSerializer(serializers.Serializer):
    next = serializers.URLField(allow_null=True, help_text="Null on the last page.")
    results = ProblemSerializer(many=True)


class FlagSerializer(serializers.Serializer):
    category = serializers.CharField(max_length=50, help_text="A category's slug.")
    # The range is checked with the area, so that swapped coordinates are named as such.
    lat = Number()
    lon = Number()
    description = Text(required=False, allow_blank=True, allow_null=True, max_length=LONGEST_DESCRIPTION)
    answers = serializers.DictField(
        child=Text(allow_blank=True), required=False, help_text="By code. In a form: `answers.CODE`."
    )
    photo = Photos()

    def validate_category(self, slug: str) -> Category:
        active = {category.slug: category for category in Category.objects.filter(active=True)}
        if slug not in active:
            raise serializers.ValidationError(f"Choose from: {', '.join(active)}.")
        return active[slug]


class GeoJSONRenderer(JSONRenderer):
    media_type = "application/geo+json"
    format = "geojson"


class Problems(View):
    def get_renderers(self) -> list[JSONRenderer]:
        return [JSONRenderer()] if self.request.method == "POST" else [JSONRenderer(), GeoJSONRenderer()]

    @extend_schema(
        operation_id="problems_list",
        parameters=[ProblemQuery],
        responses={
            (200, JSONRenderer.media_type): ProblemPageSerializer,
            (200, GeoJSONRenderer.media_type): FeatureCollectionSerializer,
        },
    )
    def get(self, request: Request) -> Response:
        """Published problems, newest first."""
        chosen = ProblemQuery(data=request.query_params).apply(Problem.objects.filter(published=True))
        pages = CursorPages()
        page = pages.paginate_queryset(with_details(chosen), request)
        if isinstance(request.accepted_renderer, GeoJSONRenderer):
            return Response(FeatureCollectionSerializer({"next": pages.next, "features": page}).data)
        return Response(ProblemPageSerializer({"next": pages.next, "results": page}).data)

    @extend_schema(
        request=FlagSerializer,
        responses={201: ProblemSerializer},
        parameters=[idempotency.PARAMETER],
        examples=[OpenApiExample("Litter", EXAMPLE, request_only=True)],
    )
    def post(self, request: Request) -> Response:
        """Flags a problem. With a volunteer's token it is theirs, and they hear of it in the chat."""
        flag = self.read(FlagSerializer)
        once = idempotency.Once(request, flag)
        problem_id = once.made_before() or self._flag(once, flag)
        problem = get_object_or_404(with_details(Problem.objects.all()), pk=problem_id)
        return Response(
            ProblemSerializer(problem).data, 201, headers={"Location": f"{request.path}{problem.pk}/"}
        )

    def _flag(self, once: idempotency.Once, flag: dict[str, Any]) -> int:
        category, lat, lon = flag["category"], flag["lat"], flag["lon"]
        # A mistake that is cheap to find does not count against the limit.
        campaign_for(lat, lon, category)
        answers = clean_answers(category, flag.get("answers", {}))
        volunteer = self.request.auth and self.request.auth.volunteer
        if not volunteer:
            count_flag(self.request)
        reporter = volunteer.person if volunteer else None
        with loose_photos([clean_photo(data) for data in flag.get("photo", [])], reporter) as photos:
            return once.make(
                lambda: flag_problem(
                    category,
                    lat,
                    lon,
                    photos=photos,
                    answers=answers,
                    reporter=reporter,
                    source=SOURCE,
                    network_address=client_address(self.request),
                    description=flag.get("description") or "",
                )
            )


class OneProblem(View):
    @extend_schema(responses=ProblemStorySerializer)
    def get(self, request: Request, id: int) -> Response:
        """One published problem, with its history."""
        problem = get_object_or_404(with_details(Problem.objects.filter(published=True)), pk=id)
        problem.history = problem.events.exclude(kind__in=PRIVATE_EVENTS)  # type: ignore[attr-defined]
        return Response(ProblemStorySerializer(problem).data)


def _shown_photos(problem: Problem) -> list[Photo]:
    return problem.public_photos if problem.published else []
