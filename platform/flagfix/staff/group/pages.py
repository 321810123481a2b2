"""Invitations: everybody whom staff have listed, and whether each has joined."""

from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.text import capfirst

from flagfix.core.joining.invitations import remind, send_invitation
from flagfix.core.people.models import Invitation
from flagfix.lib.files.volunteers import VolunteerRow, unquoted
from flagfix.lib.files.writers import FORMATS, write_rows
from flagfix.staff.access import CampaignFilter, scoped, volunteers_of
from flagfix.staff.badges import badge, when
from flagfix.staff.group.export import COLUMNS, group_rows
from flagfix.staff.group.forms import AddForm, AddressesForm, InviteForm
from flagfix.staff.group.operations import RECORD_WORK, RENAME
from flagfix.staff.imports.forms import campaigns_to_import_into
from flagfix.staff.operations import MOST_AT_ONCE, OperatedAdmin, Operation
from flagfix.transfer import roster
from flagfix.transfer.invitees import STATES, invitees, to_invite, to_remind
from flagfix.transfer.volunteers import GroupOutcome, bring_in

TONES = {"accepted": "good", "banned": "bad", "bounced": "bad", "not_sent": "warning"}
TONES |= dict.fromkeys(("queued", "waiting", "reminded"), "info")

INVITE = Operation(
    "invite",
    "Invite",
    "send",
    "Each gets one message with a link to join: by email, or else by SMS.",
    lambda invitation, user, language: send_invitation(invitation, language),
    lambda invitation: to_invite(invitees()).filter(pk=invitation.pk).exists(),
    InviteForm,
    done="queued",
)
REMIND = Operation(
    "remind",
    "Remind",
    "notifications",
    "Each gets the link again. Nobody can be reminded twice.",
    lambda invitation, user: remind(invitation),
    lambda invitation: to_remind(invitees()).filter(pk=invitation.pk).exists(),
    done="queued",
)
CORRECT = Operation(
    "correct",
    "Correct the addresses",
    "alternate_email",
    "A link that went to a wrong address stops working, and you can invite them again.",
    lambda invitation, user, email, phone: roster.correct_addresses(invitation, email, phone),
    lambda invitation: not invitation.accepted_at,
    AddressesForm,
    in_bulk=False,
)
REMOVE = Operation(
    "remove",
    "Remove",
    "person_remove",
    "They are taken off the list, and their link stops working. Work that you recorded loses their name.",
    lambda invitation, user: roster.remove_invitee(invitation),
    lambda invitation: not invitation.accepted_at,
    dangerous=True,
)
FOR_ALL = {"invite": (INVITE, to_invite), "remind": (REMIND, to_remind)}


class StateFilter(admin.SimpleListFilter):
    title = "state"
    parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(name, label) for name, (label, _) in STATES.items()]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(state=self.value()) if self.value() in STATES else queryset


@admin.register(Invitation)
class InvitationAdmin(OperatedAdmin):
    list_display = ("who", "standing", "email", "phone", "campaign", "last_sent")
    list_filter = (StateFilter, CampaignFilter)
    search_fields = ("name", "supplied__email", "supplied__phone")
    search_help_text = "Name, email or phone"
    ordering = ("name", "pk")
    operations = (INVITE, REMIND, RECORD_WORK, RENAME, CORRECT, REMOVE)
    template = "staff/invitation.html"
    list_before_template = "staff/parts/above_invitations.html"
    when_empty = "Import your group's sheet, or add one person. Nobody gets an offer until they accept."

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        rows = scoped(invitees(), request.user).select_related("person", "campaign", "supplied")
        return rows.defer("campaign__area").order_by(*self.ordering)

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view
        return [
            path("all/<slug:name>/", view(self.all_view), name=self.url_name("all")),
            path("export/<slug:file_format>/", view(self.export_view), name=self.url_name("export")),
            *super().get_urls(),
        ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        rows = self.get_queryset(request)
        context = {
            "to_invite": to_invite(rows).count(),
            "to_remind": to_remind(rows).count(),
            "missing_channels": roster.missing_channels(),
            "may_import": campaigns_to_import_into(request.user).exists(),
        }
        return super().changelist_view(request, context | (extra_context or {}))

    def all_view(self, request: HttpRequest, name: str) -> HttpResponse:
        """Invites or reminds all who are due for it. Only those who were shown are written to."""
        if name not in FOR_ALL:
            raise Http404
        operation, due = FOR_ALL[name]
        rows, is_sure = list(due(self.get_queryset(request))[:MOST_AT_ONCE]), "sure" in request.POST
        if is_sure:
            shown = set(request.POST.getlist("_selected_action"))
            rows = [row for row in rows if str(row.pk) in shown]
        back = self.url("changelist")
        if not rows:
            messages.info(request, f"There is nobody to {name}.")
            return redirect(back)
        return self._ask_or_run(request, operation, rows, is_sure, back=back) or redirect(back)

    def export_view(self, request: HttpRequest, file_format: str) -> HttpResponse:
        if file_format not in ("csv", "xlsx"):
            raise Http404
        content = b"".join(write_rows(file_format, COLUMNS, group_rows(request.user)))
        headers = {"Content-Disposition": f'attachment; filename="volunteers.{file_format}"'}
        return HttpResponse(content, content_type=FORMATS[file_format].content_type, headers=headers)

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        form = AddForm(request.user, [], *([request.POST] if request.method == "POST" else []))
        if form.is_valid():
            given = form.cleaned_data
            row = VolunteerRow(1, given["name"], given["email"], given["phone"])
            inviting = {"invite": given["invite"], "language": given["language"]}
            outcome = bring_in([row], GroupOutcome(), given["campaign"], **inviting)
            if outcome.imported:
                _tell_of_adding(request, row, outcome, given["invite"])
                return redirect(self.url("changelist"))
            form.add_error(None, f"Not added: {unquoted(outcome.known_lines[0].reason)}.")
        context = {"form": form, "missing_channels": roster.missing_channels()}
        return self.page(request, "staff/add_person.html", title="Add a person", **context)

    def details(self, request: HttpRequest, invitation: Any) -> dict[str, Any]:
        return {
            "invitation": invitation,
            "badges": [self.standing(invitation)],
            "is_volunteer": volunteers_of(request.user).filter(pk=invitation.person_id).exists(),
            "missing_channels": roster.missing_channels() if invitation.state == "not_sent" else [],
        }

    @admin.display(description="Name", ordering="name")
    def who(self, invitation: Invitation) -> str:
        return invitation.name or "No name"

    @admin.display(description="State", ordering="state")
    def standing(self, invitation: Any) -> str:
        is_reminder = invitation.state == "queued" and invitation.reminded_at
        label = "Reminder queued" if is_reminder else STATES[invitation.state][0]
        return badge(label, TONES.get(invitation.state, "plain"))

    @admin.display(description="Email")
    def email(self, invitation: Any) -> str:
        return invitation.supplied.email

    @admin.display(description="Phone")
    def phone(self, invitation: Any) -> str:
        return invitation.supplied.phone

    @admin.display(description="Last sent", ordering="sent_at")
    def last_sent(self, invitation: Invitation) -> str:
        return when(invitation.sent_at) if invitation.sent_at else ""


def _tell_of_adding(request: HttpRequest, row: VolunteerRow, outcome: GroupOutcome, invite: bool) -> None:
    queued = " Their invitation is queued." if outcome.queued else ""
    messages.success(request, f"{row.name} is on the list.{queued}")
    for _, warning in outcome.warned_lines:
        messages.warning(request, f"{capfirst(unquoted(warning))}.")
    if invite and not outcome.queued:
        messages.warning(request, "They were not invited: they have no address that this site can send to.")
