"""A survey's questions to a volunteer."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from flagfix.api import idempotency
from flagfix.api.fields import Photos, Text
from flagfix.api.groups import GroupSerializer, GroupView, PlaceSerializer
from flagfix.api.paging import OnePage
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.problems.photos import clean_photo, loose_photos
from flagfix.work.surveys.answering import answer_survey, decline_survey, open_questions
from flagfix.work.surveys.models import Survey


class CircleSerializer(PlaceSerializer):
    radius_m = serializers.SerializerMethodField()

    def get_radius_m(self, offer: Offer) -> int:
        return offer.task.posting.place.radius_m or offer.task.campaign.survey.radius_m


class SurveyQuestionSerializer(GroupSerializer):
    text = serializers.CharField(source="survey.question")
    kind = serializers.ChoiceField(Survey.Kind.choices, source="survey.answer_kind")
    options = serializers.ListField(source="survey.options", child=serializers.CharField())
    places = CircleSerializer(source="live", many=True)


class SurveyAnswerSerializer(serializers.Serializer):
    answer = Text(default="", allow_blank=True, max_length=500, help_text="One of `options`, or a number.")
    photo = Photos(most=1)


class QuestionView(GroupView):
    kind = Task.Kind.ANSWER


class Questions(QuestionView):
    serializer_class = SurveyQuestionSerializer
    pagination_class = OnePage

    @extend_schema(responses=SurveyQuestionSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The survey questions that wait for you."""
        return self.page(open_questions(self.volunteer))


class Answer(QuestionView):
    @extend_schema(request=SurveyAnswerSerializer, responses={204: None}, parameters=[idempotency.PARAMETER])
    def post(self, request: Request, id: int) -> Response:
        """Answers for every place whose circle you stand in. Send your position first."""
        offer, said = self.own(id), self.read(SurveyAnswerSerializer)
        once = idempotency.Once(request, said)
        if not once.made_before():
            cleaned = [clean_photo(data) for data in said.get("photo", [])]
            with loose_photos(cleaned, self.volunteer.person) as photos:
                once.make(lambda: answer_survey(offer, said["answer"], *photos, typed=False))
        return Response(status=204)


class Decline(QuestionView):
    @extend_schema(request=None, responses={204: None})
    def post(self, request: Request, id: int) -> Response:
        """Passes on a question."""
        decline_survey(self.own(id))
        return Response(status=204)
