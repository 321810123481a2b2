"""A survey's questions to a volunteer."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from flagfix.api import idempotency
from flagfix.api.fields import Moment, Photos, Text
from flagfix.api.volunteer import VolunteerView
from flagfix.dispatch.models import Offer
from flagfix.dispatch.responses import own_offer
from flagfix.problems.photos import clean_photo, loose_photos
from flagfix.surveys.answering import answer_survey, decline_survey, open_questions
from flagfix.surveys.kinds import Asking
from flagfix.surveys.models import Survey


class CircleSerializer(serializers.Serializer):
    name = serializers.CharField(source="task.posting.place.name", allow_blank=True)
    lat = serializers.FloatField(source="task.lat")
    lon = serializers.FloatField(source="task.lon")
    radius_m = serializers.SerializerMethodField()

    def get_radius_m(self, offer: Offer) -> int:
        return offer.task.posting.place.radius_m or offer.task.campaign.survey.radius_m


class SurveyQuestionSerializer(serializers.Serializer):
    id = serializers.SerializerMethodField()
    campaign = serializers.CharField(source="campaign.slug")
    question = serializers.CharField(source="survey.question")
    answer_kind = serializers.ChoiceField(Survey.Kind.choices, source="survey.answer_kind")
    options = serializers.ListField(source="survey.options", child=serializers.CharField())
    places = CircleSerializer(source="live", many=True)
    reward = serializers.DecimalField(12, 2)
    reward_unit = serializers.CharField(source="campaign.reward_unit", allow_blank=True)
    expires_at = Moment()

    def get_id(self, asking: Asking) -> int:
        return asking.offers[0].pk


class SurveyQuestionsSerializer(serializers.Serializer):
    results = SurveyQuestionSerializer(many=True)


class SurveyAnswerSerializer(serializers.Serializer):
    answer = Text(default="", allow_blank=True, max_length=500, help_text="One of `options`, or a number.")
    photo = Photos(most=1)


class Questions(VolunteerView):
    @extend_schema(operation_id="me_questions_list", responses=SurveyQuestionsSerializer)
    def get(self, request: Request) -> Response:
        """The survey questions that wait for you."""
        return Response(SurveyQuestionsSerializer({"results": open_questions(self.volunteer)}).data)


class Answer(VolunteerView):
    @extend_schema(request=SurveyAnswerSerializer, responses={204: None}, parameters=[idempotency.PARAMETER])
    def post(self, request: Request, id: int) -> Response:
        """Answers for every place whose circle you stand in. Send your position first."""
        person = self.volunteer.person
        offer, said = own_offer(person, id), self.read(SurveyAnswerSerializer)
        once = idempotency.Once(request, said)
        if not once.made_before():
            with loose_photos([clean_photo(data) for data in said.get("photo", [])], person) as photos:
                once.make(lambda: answer_survey(offer, said["answer"], *photos))
        return Response(status=204)


class Decline(VolunteerView):
    @extend_schema(request=None, responses={204: None})
    def post(self, request: Request, id: int) -> Response:
        """Passes on a question."""
        decline_survey(own_offer(self.volunteer.person, id))
        return Response(status=204)
