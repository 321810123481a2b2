from django.urls import path, re_path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from flagfix.api import catalogue, errors, offers, problems, rounds, schema, staff, surveys, trips, volunteer

urlpatterns = [
    path("v1/problems/", problems.Problems.as_view()),
    path("v1/problems/<int:id>/", problems.OneProblem.as_view()),
    path("v1/problems/<int:id>/follow/", volunteer.Follow.as_view()),
    path("v1/categories/", catalogue.Categories.as_view()),
    path("v1/campaigns/", catalogue.Campaigns.as_view()),
    path("v1/campaigns/<slug:slug>/", catalogue.OneCampaign.as_view()),
    path("v1/me/", volunteer.Me.as_view()),
    path("v1/me/position/", volunteer.Position.as_view()),
    path("v1/me/trip/", trips.OwnTrip.as_view()),
    path("v1/me/free/", offers.FreeNow.as_view()),
    path("v1/me/problems/", volunteer.OwnProblems.as_view()),
    path("v1/me/problems/<int:id>/answer/", volunteer.ReporterAnswer.as_view()),
    path("v1/me/offers/", offers.Offers.as_view()),
    path("v1/me/offers/<int:id>/", offers.OneOffer.as_view()),
    path("v1/me/offers/<int:id>/accept/", offers.Accept.as_view()),
    path("v1/me/offers/<int:id>/decline/", offers.Decline.as_view()),
    path("v1/me/offers/<int:id>/give-back/", offers.GiveBack.as_view()),
    path("v1/me/offers/<int:id>/answer/", offers.Answer.as_view()),
    path("v1/me/nearby/", offers.Nearby.as_view()),
    path("v1/me/nearby/<int:id>/pick/", offers.Pick.as_view()),
    path("v1/me/questions/", surveys.Questions.as_view()),
    path("v1/me/questions/<int:id>/answer/", surveys.Answer.as_view()),
    path("v1/me/questions/<int:id>/decline/", surveys.Decline.as_view()),
    path("v1/me/round/", rounds.Round.as_view()),
    path("v1/me/round/<int:id>/accept/", rounds.Accept.as_view()),
    path("v1/me/round/<int:id>/decline/", rounds.Decline.as_view()),
    path("v1/me/round/<int:id>/end/", rounds.End.as_view()),
    path("v1/me/round/stops/<int:id>/done/", rounds.TickOff.as_view()),
    path("v1/me/round/stops/<int:id>/skip/", rounds.Skip.as_view()),
    path("v1/staff/campaigns/", staff.Campaigns.as_view()),
    path("v1/staff/campaigns/<slug:slug>/", staff.OneCampaign.as_view()),
    path("v1/staff/problems.<slug:suffix>", staff.ProblemsExport.as_view()),
    path("v1/token/", volunteer.OwnToken.as_view()),
    path("v1/schema/", SpectacularAPIView.as_view(generator_class=schema.Generator), name="api-schema"),
    # The split view keeps its script out of the page, which a strict content security policy needs.
    path("docs/", SpectacularSwaggerSplitView.as_view(url_name="api-schema"), name="api-docs"),
    re_path(r"^v1/", errors.no_such_route),
]
