"""Puts today's tables back into the shape that release 0.1 gave them, to show that nothing was lost."""

import json
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

RENAMED = {
    "dispatch_task": {"places": "slots", "tried": "in_backlog"},
    "dispatch_offer": {"place": "slot", "message_id": "notice_id"},
}
# An email has a new id among the notices, and a language is now its person's. test_midway.py tries both.
NOT_COMPARED = {"outbox_email": {"id"}, "problems_follower": {"language"}}


def rows_in(backup):
    with zipfile.ZipFile(backup) as archive:
        names = [name for name in archive.namelist() if name.endswith(".jsonl")]
        return {Path(name).stem: as_rows(archive.open(name)) for name in names}


def as_rows(lines):
    names, *rows = map(json.loads, lines)
    return [dict(zip(names, row, strict=True)) for row in rows]


def assert_whole(stored, now):
    """A later release may add columns and rows."""
    now = as_in_0_1(now)
    for table, rows in stored.items():
        names = sorted(rows[0].keys() - NOT_COMPARED.get(table, set())) if rows else []
        before, kept = ([{name: row[name] for name in names} for row in each] for each in (rows, now[table]))
        assert [row for row in before if row not in kept] == [], table


def as_in_0_1(tables):
    old = {name: [dict(row) for row in rows] for name, rows in tables.items()}
    for table, names in RENAMED.items():
        for row in old[table]:
            row |= {then: row[now] for then, now in names.items()}
    contacts = {row["person_id"]: row for row in old["people_contact"]}
    people = {row["id"]: row for row in old["people_person"]}
    for person in people.values():
        if (contact := contacts[person["id"]])["channel"] == "telegram":
            assert (contact["confirmed"], contact["working"]) == (True, person["reachable"])
            person["telegram_id"] = int(contact["address"])
        else:
            person["telegram_id"] = None
    for row in old["problems_follower"]:
        contact = contacts.get(row["person_id"])
        by_email = bool(contact) and contact["channel"] == "email"
        row["email"] = contact["address"] if by_email else ""
        row["email_confirmed"] = by_email and row["confirmed"]
        row["person_id"] = None if by_email else row["person_id"]
    notices = old["outbox_message"]
    old["outbox_email"] = [
        row | row["content"] | {"to": row["address"]} for row in notices if row["channel"] == "email"
    ]
    old["outbox_message"] = [
        row | {"chat_id": int(row["address"]), "telegram_id": int(row["receipt"]) if row["receipt"] else None}
        for row in notices
        if row["channel"] == "telegram"
    ]
    old["django_session"] += old["privacy_signin"]
    for ban in old["privacy_keptban"]:
        kept_until = datetime.fromisoformat(ban["erased_at"]) + timedelta(days=365)
        old["limits_counter"].append({"key": ban["digest"], "count": 1, "expires_at": kept_until.isoformat()})
    for row in old["outbox_update"]:
        row |= {"chat_id": int(row["address"]), "update_id": int(row["update_id"])}
    for row in old["django_content_type"]:
        row["model"] = "message" if row["model"] == "notice" else row["model"]
    return old
