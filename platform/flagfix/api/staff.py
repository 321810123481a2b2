"""What a staff token reaches: its user's campaigns, and their problems."""

import json
from copy import copy
from typing import Any

from django.db import transaction
from django.db.models import Count, QuerySet
from django.http import StreamingHttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.request import Request
from rest_framework.response import Response

import assign
from flagfix.api import idempotency
from flagfix.api.access import IsStaff
from flagfix.api.base import View
from flagfix.api.fields import CategorySlugs, Choice, Number, Text
from flagfix.api.filters import ProblemFilter
from flagfix.api.parsers import JSONParser
from flagfix.campaigns.coverage import check_area
from flagfix.campaigns.models import Campaign
from flagfix.core.problems.models import Problem
from flagfix.lib.errors import Refused
from flagfix.lib.files.areas import read_area
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.writers import FORMATS
from flagfix.transfer.exports import problems_response


@extend_schema_field({"oneOf": [{"type": "number"}, {"type": "boolean"}, {"type": "string"}]})
class OptionValue(serializers.Field):
    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, int | float):
            Number().run_validation(+data)  # As a number, so that true and false pass.
            return data
        return Text(max_length=100).run_validation(data)

    def to_representation(self, value: Any) -> Any:
        return value


@extend_schema_field(OpenApiTypes.OBJECT)
class Area(serializers.Field):
    def to_internal_value(self, data: Any) -> dict[str, Any]:
        try:
            return read_area(json.dumps(data).encode())
        except FileError as error:
            raise serializers.ValidationError(str(error)) from None

    def to_representation(self, value: Any) -> Any:
        return value


class StaffCampaignSerializer(serializers.ModelSerializer):
    serializer_choice_field = Choice

    name = Text(max_length=100)
    area = Area(required=False, allow_null=True, help_text="GeoJSON with polygons. Null: everywhere.")
    categories = CategorySlugs("Empty: all of them.")
    policy = Choice(assign.names(), required=False)
    options = serializers.DictField(child=OptionValue(), required=False, help_text="The policy's options.")

    class Meta:
        model = Campaign
        fields: tuple[str, ...] = (
            *("slug", "name", "kind", "active", "starts_on", "ends_on", "time_zone"),
            *("area", "area_km2", "categories", "policy", "options", "verdict", "verdict_size"),
            *("wait_minutes", "batch_seconds", "verify_hours", "fix_hours", "work_hours"),
            *("approve_problems", "approve_volunteers", "require_presence"),
            *("reward_unit", "total_budget", "reward_high", "reward_medium", "reward_low"),
            *("staff_email", "staff_chat_id"),
        )
        read_only_fields = ("kind",)  # A survey or round needs its places, which the admin takes.

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if self.instance and "policy" in attrs and "options" not in attrs:
            known = {option.name for option in assign.describe(attrs["policy"]).options}
            attrs["options"] = {name: value for name, value in self.instance.options.items() if name in known}
        campaign = copy(self.instance) if self.instance else Campaign()
        for name in attrs.keys() - {"categories"}:
            setattr(campaign, name, attrs[name])
        campaign.clean()
        if not self.instance or attrs.keys() & {"area", "categories"}:
            categories = attrs.get("categories", campaign.categories.all() if self.instance else [])
            try:
                check_area(self.context["request"].user, campaign, campaign.area, categories)
            except Refused as refusal:
                raise serializers.ValidationError({"area": str(refusal)}) from None
        return attrs


class CampaignReportSerializer(StaffCampaignSerializer):
    problems = serializers.SerializerMethodField()
    offers = serializers.SerializerMethodField()

    class Meta(StaffCampaignSerializer.Meta):
        fields = (*StaffCampaignSerializer.Meta.fields, "problems", "offers")

    def get_problems(self, campaign: Campaign) -> dict[str, int]:
        """How many have each status."""
        return dict(campaign.problems.values_list("status").annotate(Count("id")).order_by())

    def get_offers(self, campaign: Campaign) -> dict[str, int]:
        """How many are in each state."""
        made = campaign.tasks.filter(offers__isnull=False)
        return dict(made.values_list("offers__state").annotate(Count("id")).order_by())


class StaffView(View):
    permission_classes = (IsStaff,)
    parser_classes = (JSONParser,)
    serializer_class = StaffCampaignSerializer

    def campaigns(self) -> QuerySet[Campaign]:
        user = self.request.user
        return (Campaign.objects if user.is_superuser else user.campaigns).all()


class Campaigns(StaffView):
    @extend_schema(responses=StaffCampaignSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The campaigns that you coordinate. An administrator gets them all."""
        return self.page(self.campaigns().prefetch_related("categories").order_by("id"))

    @extend_schema(responses={201: StaffCampaignSerializer}, parameters=[idempotency.PARAMETER])
    def post(self, request: Request) -> Response:
        """Makes a repair campaign, with you as its coordinator."""
        made = idempotency.Once(request, request.data).make(self._create)
        campaign = get_object_or_404(self.campaigns(), pk=made)
        location = {"Location": f"{request.path}{campaign.slug}/"}
        return Response(StaffCampaignSerializer(campaign).data, 201, headers=location)

    def _create(self) -> Campaign:
        serializer = self.get_serializer(data=self.request.data)
        serializer.is_valid(raise_exception=True)
        return serializer.save(coordinators=[self.request.user])


class OneCampaign(StaffView):
    @extend_schema(responses=CampaignReportSerializer)
    def get(self, request: Request, slug: str) -> Response:
        """A campaign's settings, and how it is going."""
        return Response(CampaignReportSerializer(get_object_or_404(self.campaigns(), slug=slug)).data)

    @transaction.atomic
    def patch(self, request: Request, slug: str) -> Response:
        """Changes the settings given. A new policy keeps the options that it shares with the old."""
        campaign = get_object_or_404(self.campaigns().select_for_update(no_key=True, of=("self",)), slug=slug)
        serializer = self.get_serializer(campaign, request.data, partial=True)
        serializer.is_valid(raise_exception=True)
        serializer.save()
        return Response(serializer.data)


class BySuffix(DefaultContentNegotiation):
    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


class ProblemsExport(StaffView):
    content_negotiation_class = BySuffix

    @extend_schema(
        operation_id="staff_problems_export",
        parameters=[
            ProblemFilter,
            OpenApiParameter("suffix", str, OpenApiParameter.PATH, enum=list(FORMATS)),
        ],
        responses={
            (200, each.content_type): OpenApiTypes.OBJECT if suffix == "geojson" else OpenApiTypes.BINARY
            for suffix, each in FORMATS.items()
        },
    )
    def get(self, request: Request, suffix: str) -> StreamingHttpResponse:
        """Your campaigns' problems as a streamed file, unpublished ones too. Nobody is named."""
        if suffix not in FORMATS:
            raise serializers.ValidationError({"suffix": f"Choose from: {', '.join(FORMATS)}."})
        theirs = Problem.objects.filter(campaign__in=self.campaigns().values("pk"))
        return problems_response(ProblemFilter(data=request.query_params).apply(theirs), suffix)
