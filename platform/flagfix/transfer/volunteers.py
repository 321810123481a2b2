"""Imports a group's list of people. Each gets an invitation, and is a volunteer once they accept it."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from django.db import IntegrityError

from flagfix.campaigns.coverage import campaigns_at
from flagfix.campaigns.models import Campaign
from flagfix.core.joining.invitations import send_invitation
from flagfix.core.outbox.channels import names_set_up
from flagfix.core.people.models import Invitation
from flagfix.lib.errors import Refused
from flagfix.lib.files.options import ReadOptions, SkippedLine
from flagfix.lib.files.tables import Source
from flagfix.lib.files.volunteers import VolunteerRow, quoting, read_volunteers
from flagfix.transfer import roster
from flagfix.transfer.invitees import invitees, to_invite
from flagfix.transfer.outcome import EXAMPLES, Outcome, Progress, no_progress
from flagfix.transfer.repeats import Listed, Roll


@dataclass
class GroupOutcome(Outcome):
    known_lines: list[SkippedLine] = field(default_factory=list)
    warned_lines: list[SkippedLine] = field(default_factory=list)  # imported, but not just as they stood
    queued: int = 0  # invitations

    def summary(self) -> dict[str, Any]:
        return super().summary() | {
            "known_lines": [each._asdict() for each in sorted(self.known_lines)],
            "warned_lines": [each._asdict() for each in sorted(self.warned_lines)],
            "queued": self.queued,
        }

    def skip_known(self, row: VolunteerRow, reason: str) -> None:
        self.known += 1
        self.known_lines.append(SkippedLine(row.line, quoting(reason, row.name, *row.addresses)))


def import_volunteers(
    path: Source,
    options: ReadOptions,
    *,
    campaign: Campaign | None = None,
    country: str = "",
    invite: bool = False,
    language: str = "",
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> GroupOutcome:
    outcome = GroupOutcome()
    rows = read_volunteers(path, options, outcome.report, country)
    progress("Reading", len(rows))
    return bring_in(
        rows, outcome, campaign, invite=invite, language=language, dry_run=dry_run, progress=progress
    )


def bring_in(
    rows: list[VolunteerRow],
    outcome: GroupOutcome,
    campaign: Campaign | None,
    *,
    invite: bool = False,
    language: str = "",
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> GroupOutcome:
    """Each person is stored in a transaction of their own, so running it again completes it."""
    new, old = _sort_out(rows, Roll(campaign), outcome)
    repairs = Campaign.objects.filter(kind=Campaign.Kind.REPAIR, active=True).defer("area")
    usual = campaign or (repairs.get() if repairs.count() == 1 else None)
    added = []
    for listed in new:
        row = listed.row
        assert row
        theirs = usual or next(iter(campaigns_at(*row.position) if row.position else ()), None)
        try:
            if not dry_run:
                listed.invitation = roster.add_invitee(row, listed.ways, theirs)
        except (Refused, IntegrityError):  # The address came to the site meanwhile.
            outcome.skip_known(row, roster.KNOWN)
            continue
        added.append(listed)
        _count(row, listed.ways, theirs, outcome)
        progress("Storing", 1)
    if invite:
        _invite(added, old, outcome, language, dry_run)
    elif added:
        outcome.report.note("Nobody is messaged until you invite them, under Invitations or with --invite.")
    return outcome


def _sort_out(
    rows: list[VolunteerRow], roll: Roll, outcome: GroupOutcome
) -> tuple[list[Listed], list[Listed]]:
    """Those to add, and those who are on the list already."""
    taken = roster.known_addresses([address for row in rows for address in row.addresses])
    new, old = [], []
    for row in rows:
        same = roll.find(row)
        if same and not same.row:
            old.append(same)
            is_news = same.invitation and not set(row.addresses) <= set(same.addresses)
            more = ", with other addresses (correct them under Invitations)" if is_news else ""
            outcome.skip_known(row, f"on the list already{more}")
        elif any(address in taken and not roll.holds(address) for address in row.addresses):
            outcome.skip_known(row, roster.KNOWN)
        elif same and same.row:
            outcome.skip_known(row, f"the same person as on {outcome.report.unit} {same.row.line}")
            _fill_in(same, row, roll, taken)
        else:
            if roll.called(row.name):
                row.warnings.append(quoting("added, though somebody else has the same name", row.name))
            new.append(listed := Listed([row.name], [], row=row))
            _claim(listed, row, roll, taken)
    return new, old


def _claim(listed: Listed, row: VolunteerRow, roll: Roll, taken: set[str]) -> None:
    """An address is the contact of the first person who is listed with it."""
    assert listed.row
    for channel, address in roster.ways_to(row.email, row.phone).items():
        if address in taken:
            reason = "added, but messages to a shared address go only to the first person who has it"
            listed.row.warnings.append(quoting(reason, listed.row.name, address))
        else:
            listed.ways[channel] = address
            taken.add(address)
    listed.ways = dict(sorted(listed.ways.items()))  # Email comes first.
    listed.addresses += row.addresses
    roll.add(listed)


def _fill_in(first: Listed, repeat: VolunteerRow, roll: Roll, taken: set[str]) -> None:
    """A later row gives what an earlier one lacks."""
    row = first.row
    assert row
    if lost := [
        new
        for new, old in ((repeat.email, row.email), (repeat.phone, row.phone))
        if old and new not in ("", old)
    ]:
        row.warnings.append(quoting("a repeat has another address, which is not kept", row.name, *lost))
    extra = VolunteerRow(
        row.line, email="" if row.email else repeat.email, phone="" if row.phone else repeat.phone
    )
    row.name, row.position = (
        max(row.name, repeat.name, key=lambda name: len(name.split())),
        row.position or repeat.position,
    )
    row.email, row.phone = row.email or repeat.email, row.phone or repeat.phone
    first.names = [row.name]
    _claim(first, extra, roll, taken)


def _count(row: VolunteerRow, ways: dict[str, str], campaign: Campaign | None, outcome: GroupOutcome) -> None:
    outcome.imported += 1
    if not ways:
        row.warnings.append(
            quoting("never messaged, having no email address or mobile of their own", row.name)
        )
    outcome.warned_lines += [SkippedLine(row.line, warning) for warning in row.warnings]
    if campaign is None:
        outcome.report.note(
            "Those with no position in a campaign are listed for administrators only. Set --campaign."
        )
    if len(outcome.examples) < EXAMPLES:
        shown = {"name": row.name, "email": row.email, "phone": row.phone, "campaign": campaign}
        outcome.examples.append({outcome.report.unit: row.line} | shown)


def _invite(
    added: list[Listed], old: list[Listed], outcome: GroupOutcome, language: str, dry_run: bool
) -> None:
    """Invites everybody in the file who can be reached and has not been invited yet."""
    ids = [each.invitation.pk for each in added + old if each.invitation]
    waiting = to_invite(invitees().filter(pk__in=ids))
    if dry_run:
        outcome.queued = waiting.count() + sum(bool(names_set_up() & set(each.ways)) for each in added)
    else:
        for invitation in Invitation.objects.filter(pk__in=waiting.values("pk")).order_by("pk"):
            with suppress(Refused):  # They have answered, or a colleague has invited them, meanwhile.
                send_invitation(invitation, language)
                outcome.queued += 1
    for words in roster.missing_channels():
        outcome.report.note(words)
