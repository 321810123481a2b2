"""Compares what the site recorded in a chaos run with what is on people's devices."""

from collections import Counter, defaultdict

from flagfix.core.outbox.channels import channels
from flagfix.core.outbox.models import Notice, State
from flagfix.core.problems.models import Problem
from tests.chaos.people import CHATS
from tests.stand_ins import CHANNELS

ENDINGS = {"fixed": "has been fixed", "rejected": "closed", "referred": "needs the city"}


def each_flag_is_there_once(citizens):
    flagged = Counter(Problem.objects.values_list("description", flat=True))
    begun = Counter(f"Flag {number}" for number in range(len(citizens)))
    assert flagged == begun, f"Lost: {list(begun - flagged)}. Doubled: {list(flagged - begun)}"


def each_reporter_has_heard(citizens):
    for problem in Problem.objects.all():
        reporter = citizens[int(problem.description.removeprefix("Flag "))]
        first = reporter.devices[0]
        assert reporter.follows_since, f"{problem.description} was never asked to confirm their address"
        assert first.channel not in CHATS or first.heard("It is flagged"), problem.description
        ended_at = problem.events.filter(status=problem.status).first().created_at
        if problem.status in ENDINGS and ended_at > reporter.follows_since:
            assert any(each.heard(ENDINGS[problem.status]) for each in reporter.devices), (
                f"{problem.description} is {problem.status}, and its reporter has only {first.shown}"
            )


def what_was_sent_has_arrived(everybody, unreported):
    """Gives, for each device, how many more messages it has than were recorded as sent.

    `unreported` are the texts that were lost while the site could not be told so.
    """
    notices, extra = defaultdict(list), {}
    for notice in Notice.objects.all():
        notices[notice.address].append(notice)
    for somebody in everybody:
        for device in somebody.devices:
            theirs = notices.pop(device.address, [])
            sent = [each for each in theirs if each.state == State.SENT and each.receipt not in unreported]
            receipts = {_receipt_of(each) for each in sent}
            missing = receipts - {each.receipt for each in device.shown}
            extra[device] = len(device.shown) - len(sent if device.channel == "email" else receipts)
            assert not missing, f"{missing} never reached {device.address}"
            assert extra[device] >= 0, f"Mail never reached {device.address}"
            failures = [each.error for each in theirs if each.state == State.FAILED]
            assert device.was_cut_off or not failures, f"Given up on at {device.address}: {failures}"
            # A notice that moves to another contact takes the count of its tries with it.
            spare_tries = sum(each.attempts for each in theirs) - len(sent)
            assert len(somebody.devices) > 1 or extra[device] <= spare_tries, (
                f"{device.address} has more messages than were tried: {device.shown}"
            )
    assert not notices, f"Notices went to nobody's address: {list(notices)}"
    return extra


def repeats_are_bounded(extra, faults):
    """A message comes twice only if the answer to its send was lost, or its sender was killed meanwhile."""
    repeats = {name: sum(n for device, n in extra.items() if device.channel == name) for name in CHANNELS}
    for name, count in repeats.items():
        kills = (
            faults["bot killed"] if name in CHATS else faults["worker killed"] + faults["worker #2 killed"]
        )
        if (
            name not in CHATS
        ):  # A worker's job ends with its database connection. The bot waits for a new one.
            kills += faults["database restarted"]
        most = faults[f"{name} answer lost"] + kills * channels()[name].rate().at_once
        assert count <= most, f"{count} messages were repeated by {name}, and faults explain {most}"
    return repeats


def offers_went_one_way(volunteers, extra):
    """Unless a contact ended, or a send was cut off after it had arrived. Gives how many went two ways."""
    total = 0
    for somebody in volunteers:
        twice = [offer for offer, devices in somebody.asked_on.items() if len(devices) > 1]
        total += len(twice)
        if not any(each.was_cut_off for each in somebody.devices):
            assert len(twice) <= sum(extra[each] for each in somebody.devices), f"{twice} went two ways"
    return total


def _receipt_of(notice):
    return str(notice.pk) if notice.channel == "push" else notice.receipt
