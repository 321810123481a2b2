"""Things that staff do to a row, declared once for its own page and for a list's ticked rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, cast

from django import forms
from django.contrib import messages
from django.contrib.admin.models import CHANGE, LogEntry
from django.contrib.auth.models import User
from django.contrib.contenttypes.models import ContentType
from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.text import capfirst

from flagfix.lib.errors import Refused
from flagfix.staff.access import StaffAdmin

MOST_AT_ONCE = 500
REFUSALS_SHOWN = 5
#: What an operation returns for a row that it rightly did nothing to.
LEFT_ALONE = object()


class Remark(str):
    """What an operation returns when it is done, but staff should know of something that did not happen."""


class Success(str):
    """What an operation returns when it has more to say than that it is done."""


class OperationForm(forms.Form):
    """With no fields, it only asks whether staff are sure."""

    #: Why there is nothing to choose from. The page then shows this in place of the form.
    dead_end = ""
    #: Something about these rows, shown under the operation's effect.
    remark = ""

    def __init__(self, user: Any, rows: Sequence[Any], *submitted: Any) -> None:
        super().__init__(*submitted)
        self.user, self.rows = user, rows
        self.prepare()

    def prepare(self) -> None:
        """Fits the fields to the user and the rows."""


@dataclass(frozen=True)
class Operation:
    name: str
    label: str
    icon: str
    #: What it does, for the page that asks.
    effect: str
    #: Called with the row, the user and the form's fields. It may raise `Refused`.
    run: Callable[..., object]
    #: Whether the row's page offers it. `run` has the last word.
    fits: Callable[[Any], object] = bool
    #: None: it is done at a press, with no page between.
    form: type[OperationForm] | None = OperationForm
    in_bulk: bool = True
    dangerous: bool = False
    #: The word for its success.
    done: str = "done"

    @property
    def asks_first(self) -> bool:
        return self.form is not None


class OperatedAdmin(StaffAdmin):
    """Rows that change only through `operations`. A row's page is `template`, filled by `details`."""

    operations: Sequence[Operation] = ()
    template = ""

    def details(self, request: HttpRequest, row: Any) -> dict[str, Any]:
        raise NotImplementedError

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view(self.operation_view)
        return [path("<int:object_id>/do/<slug:name>/", view, name=self.url_name("do")), *super().get_urls()]

    def get_actions(self, request: HttpRequest) -> dict[str, Any]:
        def action(operation: Operation) -> tuple[Any, str, str]:
            return (
                lambda _, request, rows: self._on_many(request, operation, rows),
                operation.name,
                operation.label,
            )

        own = {operation.name: action(operation) for operation in self.operations if operation.in_bulk}
        return own | super().get_actions(request)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        row = self.find(request, object_id)
        context = self.details(request, row)
        buttons = [(each, self.url("do", row.pk, each.name)) for each in self.operations if each.fits(row)]
        return self.page(request, self.template, title=str(row), original=row, buttons=buttons, **context)

    def operation_view(self, request: HttpRequest, object_id: int, name: str) -> HttpResponse:
        row = self.find(request, object_id)
        operation = next((each for each in self.operations if each.name == name), None)
        if operation is None:
            raise Http404
        back = self.url("change", object_id)
        is_sure = "sure" in request.POST or (request.method == "POST" and not operation.asks_first)
        page = self._ask_or_run(request, operation, [row], is_sure, back=back, original=row)
        if page is not None:
            return page
        return redirect(back if self.get_object(request, str(object_id)) else self.url("changelist"))

    def _on_many(
        self, request: HttpRequest, operation: Operation, chosen: QuerySet[Any]
    ) -> HttpResponse | None:
        rows = list(chosen.order_by("pk")[: MOST_AT_ONCE + 1])
        if not 0 < len(rows) <= MOST_AT_ONCE:
            messages.error(request, f"Nothing was changed. Choose from 1 to {MOST_AT_ONCE} at a time.")
            return None
        is_sure = "sure" in request.POST or (len(rows) == 1 and not operation.asks_first)
        return self._ask_or_run(request, operation, rows, is_sure, back=request.get_full_path())

    def _ask_or_run(
        self, request: HttpRequest, operation: Operation, rows: list[Any], is_sure: bool, **context: Any
    ) -> HttpResponse | None:
        submitted = (request.POST, request.FILES) if is_sure else ()
        form = (operation.form or OperationForm)(request.user, rows, *submitted)
        if not form.is_valid():
            context |= {"title": operation.label, "operation": operation, "rows": rows, "form": form}
            return self.page(request, "staff/operation.html", **context)
        results = [self._try(request, operation, row, form.cleaned_data) for row in rows]
        refusals = [each for each in results if isinstance(each, Refused)]
        remarks = [each for each in results if isinstance(each, Remark)]
        successes = [each for each in results if isinstance(each, Success)]
        if done := sum(each is not LEFT_ALONE for each in results) - len([*refusals, *remarks, *successes]):
            things = self.opts.verbose_name if done == 1 else self.opts.verbose_name_plural
            messages.success(request, f"{operation.label}: {operation.done} for {done} {things}.")
        _report(request, messages.SUCCESS, successes, "more were done.")
        _report(request, messages.WARNING, remarks, "more are in the same case.")
        _report(request, messages.ERROR, refusals, "more were left as they were.")
        return None

    def _try(self, request: HttpRequest, operation: Operation, row: Any, fields: dict[str, Any]) -> object:
        """What it returned, or its refusal. One row's refusal does not undo the others."""
        entry = LogEntry(
            user=cast(User, request.user),
            content_type=ContentType.objects.get_for_model(row),
            object_id=str(row.pk),
            object_repr=f"{capfirst(self.opts.verbose_name)} {row.pk}",  # A name would outlive an erasure.
            action_flag=CHANGE,
            change_message=operation.label,
        )
        try:
            with transaction.atomic():
                if (result := operation.run(row, request.user, **fields)) is not LEFT_ALONE:
                    entry.save()
        except Refused as refusal:
            return refusal
        return result


def _report(request: HttpRequest, level: int, reasons: Sequence[object], of_the_rest: str) -> None:
    for reason in reasons[:REFUSALS_SHOWN]:
        messages.add_message(request, level, str(reason))
    if len(reasons) > REFUSALS_SHOWN:
        messages.add_message(request, level, f"{len(reasons) - REFUSALS_SHOWN} {of_the_rest}")
