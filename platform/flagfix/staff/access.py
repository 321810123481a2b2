"""Who sees what. An administrator (a superuser) sees everything, and a coordinator their own campaigns.

Every active staff account is a coordinator. Django's groups and permissions play no part.
"""

from typing import Any, TypeVar

from django.contrib import admin
from django.contrib.admin.exceptions import DisallowedModelAdminLookup
from django.db.models import Exists, Model, OuterRef, Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import reverse

from flagfix.campaigns.models import Campaign
from flagfix.core.people.models import Invitation, Person, Volunteer
from flagfix.core.problems.models import Follower, Problem
from flagfix.staff.change_forms import MergingAdmin

Rows = TypeVar("Rows", bound=QuerySet[Any, Any])


def is_staff(user: Any) -> bool:
    return bool(user.is_active and user.is_staff)


def is_administrator(user: Any) -> bool:
    return is_staff(user) and bool(user.is_superuser)


def scoped(rows: Rows, user: Any, path: str = "campaign") -> Rows:
    """The rows of the user's campaigns. `path` leads from a row to its one campaign."""
    if is_administrator(user):
        return rows
    if not is_staff(user):
        return rows.none()
    theirs = Campaign.coordinators.through.objects.filter(user=user).values("campaign")
    return rows.filter(**{f"{path}__in": theirs})


def campaigns_of(user: Any) -> QuerySet[Campaign]:
    return scoped(Campaign.objects.defer("area"), user, "pk")


def problems_of(user: Any) -> QuerySet[Problem]:
    return scoped(Problem.objects.all(), user)


def volunteers_of(user: Any) -> QuerySet[Volunteer]:
    return scoped(Volunteer.objects.all(), user)


def people_of(user: Any) -> QuerySet[Person]:
    """The volunteers and invitees of the user's campaigns, and whoever has flagged a problem in one."""
    if is_administrator(user):
        return Person.objects.all()
    reporters = problems_of(user).values("reporter")
    by_email = Q(pk__in=reporters_by_email(user).values("person"))
    listed = scoped(Invitation.objects.filter(by_staff=True, accepted_at=None), user).values("person")
    in_group = Q(pk__in=volunteers_of(user).values("pk")) | Q(pk__in=listed)
    return Person.objects.filter(in_group | Q(pk__in=reporters) | by_email)


def reporters_by_email(user: Any) -> QuerySet[Follower]:
    """Anybody can type an address, so a flag is a person's only once they have confirmed it."""
    # With `problem__in`, SQLite would go through all of their problems for each person.
    is_theirs = Exists(problems_of(user).filter(pk=OuterRef("problem")))
    return Follower.objects.filter(is_theirs, is_reporter=True, confirmed=True)


class StaffAdmin(MergingAdmin):
    """Pages that every coordinator may view, add to and change. Only administrators delete."""

    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False
    list_per_page = 50
    change_form_outer_before_template = "staff/parts/above_form.html"
    #: The list's name, where the model's own will not do.
    list_title = ""
    #: What an empty list and a new row's form say under their headings.
    when_empty = when_adding = ""

    def has_module_permission(self, request: HttpRequest) -> bool:
        return is_staff(request.user)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return is_staff(request.user)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return is_staff(request.user)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return is_staff(request.user)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return is_administrator(request.user)

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        # Django filters by any column named in the address, so ?lat__gt= would give away a hidden one.
        for name in request.GET.keys() - self._known_parameters():
            raise DisallowedModelAdminLookup(f"Filtering by {name} is not allowed")
        listing = super().get_changelist_instance(request)
        if not (listing.has_active_filters or listing.query):
            listing.full_result_count = listing.result_count  # Or the header offers to "Show all".
        return listing

    def _known_parameters(self) -> set[str]:
        known = {"q", "o", "p", "e", "all", "_popup", "_to_field", "_facets"}
        for each in self.list_filter:
            field = each[0] if isinstance(each, tuple | list) else each
            if isinstance(field, str):
                endings = ("", "__exact", "__id__exact", "__isnull", "__isempty", "__gte", "__lt")
                known |= {field + ending for ending in (*endings, "_from", "_to")}
            else:
                known.add(field.parameter_name)
        return known

    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Any:
        try:
            return super().get_object(request, object_id, from_field)
        except OverflowError:  # SQLite's answer to a huge key that points at another table.
            return None

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> Any:
        context["show_save_and_add_another"] = False
        context["show_save_and_continue"] = context.get("original") is not None
        return super().render_change_form(request, context, *args, **kwargs)

    def find(self, request: HttpRequest, object_id: Any) -> Any:
        """The row, for a view of one's own. One that the user may not see is not found."""
        found = self.get_object(request, str(object_id)) if self.has_view_permission(request) else None
        if found is None:
            raise Http404
        return found

    def url_name(self, page: str) -> str:
        return f"{self.opts.app_label}_{self.opts.model_name}_{page}"

    def url(self, page: str, *args: object) -> str:
        return reverse(f"admin:{self.url_name(page)}", args=args)

    def page(self, request: HttpRequest, template: str, **context: Any) -> HttpResponse:
        request.current_app = self.admin_site.name
        return TemplateResponse(
            request, template, self.admin_site.each_context(request) | {"opts": self.opts} | context
        )

    def _get_obj_does_not_exist_redirect(self, request: HttpRequest, opts: Any, object_id: str) -> Any:
        raise Http404


class ScopedAdmin(StaffAdmin):
    """Keeps lists, actions, addresses and choices of campaign, problem or volunteer to the user's own.

    Set `campaign_path` ("pk" for a campaign itself), and filter by campaign with `CampaignFilter`.
    """

    campaign_path = "campaign"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return scoped(super().get_queryset(request), request.user, self.campaign_path)

    def get_field_queryset(self, db: Any, db_field: Any, request: Any) -> Any:
        model: type[Model] = db_field.remote_field.model
        if issubclass(model, Campaign | Problem | Volunteer):
            path = "pk" if issubclass(model, Campaign) else "campaign"
            return scoped(model._default_manager.all(), request.user, path)
        return super().get_field_queryset(db, db_field, request)


class CampaignFilter(admin.SimpleListFilter):
    """Django's own filter would name every campaign."""

    title = "campaign"
    parameter_name = "campaign"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        self.path = getattr(model_admin, "campaign_path", "campaign")
        return [(str(pk), name) for pk, name in campaigns_of(request.user).values_list("pk", "name")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if not self.value():
            return queryset
        if self.value() not in dict(self.lookup_choices):
            return queryset.none()
        return queryset.filter(**{self.path: self.value()})
