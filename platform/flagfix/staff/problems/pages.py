"""The list of problems, and one problem's page."""

import json
import re
from typing import Any

from django.contrib import admin
from django.db.models import Prefetch, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.utils.html import format_html
from django.utils.text import Truncator
from django.views.decorators.http import require_POST

from assign.rules import MOST_IN_A_ROW
from flagfix.campaigns.answers import option_label
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.tasks import open_task_of
from flagfix.core.outbox.channels import chats
from flagfix.core.problems.duplicates import likely_duplicates
from flagfix.core.problems.models import Attention, Problem
from flagfix.staff.access import CampaignFilter, ScopedAdmin, people_of, problems_of
from flagfix.staff.badges import attention_badge, status_badge, when
from flagfix.staff.exports import FORMAT_NAMES, export_action
from flagfix.staff.offers import offer_lines
from flagfix.staff.operations import OperatedAdmin
from flagfix.staff.problems.operations import OPERATIONS
from flagfix.staff.problems.waiting import wait_of, waiting_badge, waiting_tasks
from flagfix.transfer.exports import problems_response
from flagfix.work.repairs.moderation import hide_photo
from flagfix.work.repairs.referrals import why_unsent

ADVICE: dict[str, str] = {
    Attention.DANGEROUS: "No volunteer is sent. Make sure that the emergency services or the city know.",
    Attention.APPROVAL: "It is not public and nobody is asked until you approve it.",
    Attention.HELD: "The same person or network has flagged many, so this one waits its turn.",
    Attention.NO_FUNDS: "The campaign's budget, or its policy's budget for a task, cannot pay an offer.",
    Attention.SWITCHED_OFF: "Nobody is asked while its campaign is switched off.",
    Attention.DISPUTED: "People disagree about it. Read its history and decide.",
    Attention.NOBODY: "Nobody nearby can be asked in time. It is retried when somebody joins or comes near.",
    Attention.UNWANTED: f"At least {MOST_IN_A_ROW} people in a row did not take it, so asking has stopped. "
    "Check that it is clear and in the right category. Then ask again, assign, refer or close it.",
    Attention.OVERDUE: "Its deadline passed. Ask volunteers again, refer it, or close it.",
    Attention.REFERRED: "It waits for the city. Mark it as fixed once it is.",
}
ENTRANCES = {"web": "the web", "api": "the API"} | {chat.name: chat.label for chat in chats()}
UNCONFIRMED = "Nobody has checked this fix, and a reward waits for that. Confirm it or reopen it."


def _advice(problem: Problem) -> str:
    if problem.attention == Attention.UNSENT:
        return f"The city does not have it. {why_unsent(problem)}"
    if problem.attention == Attention.REFERRED and problem.referral_due:
        return "It is on its way to the city."
    return UNCONFIRMED if problem.attention and not problem.is_open else ADVICE.get(problem.attention, "")


class AttentionFilter(admin.SimpleListFilter):
    title = "what it needs"
    parameter_name = "needs"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [
            ("staff", "Staff, for any reason"),
            *Attention.choices,
            ("time", "Only the right time to ask"),
        ]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Problem]) -> QuerySet[Problem]:
        if not self.value():
            return queryset
        if self.value() == "time":
            return queryset.filter(pk__in=waiting_tasks().values("problem"))
        return queryset.filter(attention__in=[each for each in Attention if self.value() in (each, "staff")])


@admin.register(Problem)
class ProblemAdmin(ScopedAdmin, OperatedAdmin):
    list_display = ("title", "words", "state", "campaign", "flagged")
    list_filter = (AttentionFilter, "status", "category", CampaignFilter, "created_at", "published")
    search_fields = ("description", "address")
    search_help_text = "Number, words or address"
    ordering = ("-created_at", "-id")
    operations = OPERATIONS
    actions = tuple(export_action(problems_response, each) for each in FORMAT_NAMES)
    template = "staff/problem.html"
    when_empty = "Citizens flag them in the chat or on the public map. Past ones come in under Imports."

    def get_queryset(self, request: HttpRequest) -> QuerySet[Problem]:
        return super().get_queryset(request).select_related("category", "campaign").defer("campaign__area")

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listing = super().get_changelist_instance(request)
        waiting = Prefetch("tasks", waiting_tasks(), to_attr="waiting")
        listing.result_list = listing.result_list.prefetch_related(waiting)
        return listing

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        number = re.fullmatch(r"(#?)([0-9]{1,15})", search_term.strip())
        if number and number[1]:
            return queryset.filter(pk=number[2]), False
        found, _ = super().get_search_results(request, queryset, search_term)
        return (found | queryset.filter(pk=number[2]) if number else found), False

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view(require_POST(self.photo_view))
        return [
            path("<int:object_id>/photo/<int:photo_id>/", view, name=self.url_name("photo")),
            *super().get_urls(),
        ]

    def photo_view(self, request: HttpRequest, object_id: int, photo_id: int) -> HttpResponse:
        user: Any = request.user
        photo = get_object_or_404(self.find(request, object_id).photos, pk=photo_id)
        hide_photo(photo, "hide" in request.POST, user)
        return redirect(self.url("change", object_id))

    def details(self, request: HttpRequest, problem: Problem) -> dict[str, Any]:
        offers, task = Offer.objects.filter(task__problem=problem), open_task_of(problem)
        questions = {each.code: each for each in problem.category.questions.all()}
        visible = problems_of(request.user).select_related("category")
        alike = likely_duplicates(problem.category, problem.lat, problem.lon, 9, unpublished=True)
        visible_ids = set(visible.filter(pk__in=[each.pk for each in alike]).values_list("pk", flat=True))
        return {
            "problem": problem,
            "entrance": ENTRANCES.get(problem.source, problem.source),
            "badges": [status_badge(problem), attention_badge(problem), waiting_badge(task)],
            "advice": _advice(problem),
            "look_alikes": [each for each in alike if each.pk != problem.pk and each.pk in visible_ids],
            "answers": [
                (problem.questions.get(code, questions[code].text), option_label(questions[code], answer))
                if code in questions
                else (problem.questions.get(code, code), answer)
                for code, answer in problem.answers.items()
            ],
            "task": task,
            "wait": wait_of(task),
            "photos": problem.photos.all(),
            "events": problem.events.select_related("person", "staff"),
            "offers": offer_lines(offers, request.user),
            "knows_reporter": people_of(request.user).filter(pk=problem.reporter_id or 0).exists(),
            "kept": visible.filter(pk=problem.duplicate_of_id or 0).first(),
            "duplicates": visible.filter(duplicate_of=problem)[:50],
            "map": json.dumps({"pin": [problem.lat, problem.lon]}),
        }

    @admin.display(description="Problem", ordering="id")
    def title(self, problem: Problem) -> str:
        return format_html('<span class="ff-nowrap">#{} {}</span>', problem.pk, problem.category.label)

    @admin.display(description="Description")
    def words(self, problem: Problem) -> str:
        return Truncator(problem.description[:200] or problem.address).chars(70)

    @admin.display(description="Status", ordering="status")
    def state(self, problem: Any) -> str:
        return format_html(
            '<span class="ff-row" style="gap: 4px">{} {}</span>',
            status_badge(problem),
            attention_badge(problem) or waiting_badge(next(iter(problem.waiting), None)),
        )

    @admin.display(description="Flagged", ordering="created_at")
    def flagged(self, problem: Problem) -> str:
        return when(problem.created_at, problem.campaign.zone)
