"""A volunteer's offers and answers. The chat shows each change too."""

from django.db.models import QuerySet, prefetch_related_objects
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from flagfix.api import idempotency
from flagfix.api.base import checked
from flagfix.api.fields import Choice, Moment, Photos, Text
from flagfix.api.paging import OnePage
from flagfix.api.problems import ProblemSerializer
from flagfix.api.volunteer import VolunteerView
from flagfix.core.dispatch import direct, free_now, responses
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.problems.photos import clean_photo, loose_photos
from flagfix.lib.errors import Refused
from flagfix.work.repairs.work import ANSWERS, answer_task

MOST_NEARBY = 20
LONGEST_NOTE = 4096


class TaskSerializer(serializers.ModelSerializer):
    campaign = serializers.CharField(source="campaign.slug")
    problem = ProblemSerializer()
    options = serializers.SerializerMethodField()
    require_presence = serializers.BooleanField(
        source="campaign.require_presence", help_text="Send your position from the spot before you answer."
    )
    deadline = Moment()

    class Meta:
        model = Task
        fields = (
            "id",
            "kind",
            "campaign",
            "lat",
            "lon",
            "deadline",
            "require_presence",
            "options",
            "problem",
        )

    def get_options(self, task: Task) -> list[str]:
        """What `answer` may be."""
        return [answer for answer, kind in ANSWERS.items() if kind == task.kind]


class NearbyTaskSerializer(TaskSerializer):
    km = serializers.FloatField()

    class Meta(TaskSerializer.Meta):
        fields = (*TaskSerializer.Meta.fields, "km")  # type: ignore[assignment]


class OfferSerializer(serializers.ModelSerializer):
    task = TaskSerializer()
    reward_unit = serializers.CharField(source="task.campaign.reward_unit", allow_blank=True)
    created_at = Moment()
    expires_at = Moment(help_text="When to answer by; once accepted, when to finish by.")

    class Meta:
        model = Offer
        fields = (
            *("id", "state", "task", "km", "on_trip", "reward", "reward_unit", "answer"),
            *("created_at", "expires_at"),
        )


class OfferQuery(serializers.Serializer):
    state = Choice(
        ["live", "all", *Offer.State.values], default="live", help_text="`live` is offered or accepted."
    )


class DeclineSerializer(serializers.Serializer):
    reason = Choice(Offer.DeclineReason.choices, required=False)


class AnswerSerializer(serializers.Serializer):
    answer = Text(max_length=LONGEST_NOTE, help_text="One of the task's `options`. `fixed` needs a photo.")
    note = Text(default="", allow_blank=True, max_length=LONGEST_NOTE)
    photo = Photos()


class OfferView(VolunteerView):
    serializer_class = OfferSerializer

    def offers(self) -> QuerySet[Offer]:
        offers = self.volunteer.offers.filter(task__problem__isnull=False).select_related(
            "task__campaign", "task__problem__category", "task__problem__campaign"
        )
        offers = offers.defer("task__campaign__area", "task__problem__campaign__area")
        return offers.prefetch_related("task__problem__photos")

    def own(self, offer_id: int) -> Offer:
        return get_object_or_404(self.offers(), pk=offer_id)

    def show(self, offer_id: int, status: int = 200) -> Response:
        return Response(OfferSerializer(self.own(offer_id)).data, status)


class Offers(OfferView):
    @extend_schema(parameters=[OfferQuery], responses=OfferSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Your offers to verify, fix or check a problem, newest first."""
        state = checked(OfferQuery(data=request.query_params))["state"]
        states = {"live": Offer.LIVE, "all": Offer.State.values}.get(state, [state])
        return self.page(self.offers().filter(state__in=states).order_by("-id"))


class OneOffer(OfferView):
    def get(self, request: Request, id: int) -> Response:
        """One of your offers, as it stands now."""
        return self.show(id)


class Accept(OfferView):
    @extend_schema(request=None)
    def post(self, request: Request, id: int) -> Response:
        """Takes the task on. If somebody else was quicker, the answer is 409."""
        return self.show(responses.accept(self.own(id)).pk)


class Decline(OfferView):
    @extend_schema(request=DeclineSerializer)
    def post(self, request: Request, id: int) -> Response:
        """Says no. You are not offered this task again."""
        return self.show(responses.decline(self.own(id), **self.read(DeclineSerializer)).pk)


class GiveBack(OfferView):
    @extend_schema(request=None)
    def post(self, request: Request, id: int) -> Response:
        """Gives up a task that you accepted, so that others are asked."""
        return self.show(responses.give_back(self.own(id)).pk)


class Answer(OfferView):
    @extend_schema(request=AnswerSerializer, parameters=[idempotency.PARAMETER])
    def post(self, request: Request, id: int) -> Response:
        """Finishes a task that you accepted."""
        offer, said = self.own(id), self.read(AnswerSerializer)
        once = idempotency.Once(request, said)
        if not once.made_before():
            if said["answer"] not in (fitting := TaskSerializer().get_options(offer.task)):
                raise Refused("bad_answer", f"Choose one of: {', '.join(fitting)}.")
            cleaned = [clean_photo(data) for data in said.get("photo", [])]
            with loose_photos(cleaned, self.volunteer.person) as photos:
                once.make(lambda: answer_task(offer, said["answer"], photos=photos, note=said["note"]))
        return self.show(id)


class Nearby(VolunteerView):
    serializer_class = NearbyTaskSerializer
    pagination_class = OnePage

    @extend_schema(responses=NearbyTaskSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The nearest tasks that you could pick."""
        tasks = direct.tasks_near(self.volunteer, MOST_NEARBY)
        prefetch_related_objects(tasks, "problem__category", "problem__campaign", "problem__photos")
        return self.page(tasks)


class Pick(OfferView):
    @extend_schema(request=None, responses={201: OfferSerializer}, parameters=[idempotency.PARAMETER])
    def post(self, request: Request, id: int) -> Response:
        """Takes a nearby task without having been asked."""
        return self.show(idempotency.Once(request, {}).make(lambda: direct.pick(id, self.volunteer)), 201)


class FreeNow(OfferView):
    @extend_schema(request=None)
    def post(self, request: Request) -> Response:
        """Asks for the best task nearby. An offer that you have yet to answer comes back instead."""
        if (offer := free_now.best_offer(self.volunteer)) is None:
            raise Refused("nothing_near", free_now.nothing_found(self.volunteer))
        return self.show(offer.pk)
