"""The sidebar. It is made from the registered pages, so a new one shows up by itself."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse

from flagfix.staff.access import is_staff
from flagfix.staff.campaigns.base import BaseCampaignAdmin

WORK, CAMPAIGNS, REWARDS, SET_UP, OPEN311 = "", "Campaigns", "Rewards", "Set-up", "Open311"
# By model name, in the order shown: group, icon, and a title shorter than the page's own.
LISTED = {
    "problem": (WORK, "flag", ""),
    "volunteer": (WORK, "volunteer_activism", ""),
    "invitation": (WORK, "mail", ""),
    "person": (WORK, "group", ""),
    "keptban": (WORK, "block", ""),
    "entry": (REWARDS, "receipt_long", ""),
    "category": (SET_UP, "category", ""),
    "user": (SET_UP, "badge", ""),
    "upload": (SET_UP, "upload_file", ""),
    "token": (SET_UP, "key", ""),
    "endpoint": (OPEN311, "sync_alt", "City servers"),
    "case": (OPEN311, "outbox", "Cases"),
    "key": (OPEN311, "vpn_key", "Keys"),
    "mediahost": (OPEN311, "image", "Photo hosts"),
}
ELSEWHERE = (SET_UP, "settings", "")


def sidebar(request: HttpRequest) -> list[dict[str, Any]]:
    if not is_staff(request.user):
        return []
    groups: dict[str, list[dict[str, Any]]] = {
        WORK: [_item("Dashboard", "space_dashboard", reverse("admin:index"))],
        CAMPAIGNS: [],
        REWARDS: [_item("Owed", "payments", reverse("admin:rewards_entry_owed"))],
        SET_UP: [_item("Channels", "forum", "/admin/channels/")],
        OPEN311: [],
    }
    pages = [page for app in admin.site.get_app_list(request) for page in app["models"] if page["admin_url"]]
    order = {name: place for place, name in enumerate(LISTED)}
    for page in sorted(pages, key=lambda page: order.get(page["model"]._meta.model_name, len(order))):
        group, icon, title = _listing(page["model"])
        groups[group].append(_item(title or str(page["name"]), icon, page["admin_url"]))
    _mark_current([item for items in groups.values() for item in items], request.path)
    return [
        {"title": title, "items": items, "collapsible": title == OPEN311} for title, items in groups.items()
    ]


def _listing(model: Any) -> tuple[str, str, str]:
    pages: Any = admin.site.get_model_admin(model)
    is_campaign = isinstance(pages, BaseCampaignAdmin)
    group, icon, title = (
        (CAMPAIGNS, pages.icon, "") if is_campaign else LISTED.get(model._meta.model_name, ELSEWHERE)
    )
    return group, icon, title or getattr(pages, "list_title", "")


def _item(title: str, icon: str, link: str) -> dict[str, Any]:
    return {"title": title, "icon": icon, "link": link, "active": False}


def _mark_current(items: list[dict[str, Any]], path: str) -> None:
    index = reverse("admin:index")  # Every page lies under it.
    if above := [
        item for item in items if path.startswith(item["link"]) and (item["link"] == index) == (path == index)
    ]:
        max(above, key=lambda item: len(item["link"]))["active"] = True
