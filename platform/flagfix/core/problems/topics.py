"""Words the notices about a problem: news for its followers, alerts for staff, and the city's referral."""

from collections import Counter
from functools import partial

from flagfix.core.outbox import groups
from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.topics import Wording, topic
from flagfix.core.problems.models import Attention, Problem, Status

NAMED_IN_DIGEST = 20

_problems = Problem.objects.select_related("category", "campaign").defer("campaign__area")


@topic("news")
def word_news(notice: Notice) -> Wording | None:
    about, news = notice.about, notice.name.partition(".")[2]
    problem = _problems.get(pk=about["problem"])
    task = problem.tasks.filter(pk=about["task"]).first() if "task" in about else None
    if news == "waiting" and not (task and task.waiting_since):
        return None
    if not _still_holds(news, problem) or ("ending" in about and about["ending"] != problem.ending_number):
        return None
    context = about | {"news": news, "problem": problem, "task": task}
    if "into" in about:
        context["into"] = Problem.objects.get(pk=about["into"])
    if follower := problem.followers.filter(person=notice.person_id).first():
        context |= {"follower": follower, "stop_url": follower.stop_url}
    photo = problem.photos.filter(pk=about["photo"], hidden=False).first() if about.get("photo") else None
    return Wording("news.change", context, photo.file_name if photo else "")


def _still_holds(news: str, problem: Problem) -> bool:
    """News that is not listed here, such as what staff or the city wrote, stays true."""
    if news in (Status.VERIFIED, Status.REFERRED, Status.FIXED, Status.REJECTED):
        return problem.status == news
    if news == "overdue":
        return problem.attention == Attention.OVERDUE
    return problem.is_open or news != Status.REOPENED


@topic("staff")
def word_alert(notice: Notice) -> Wording | None:
    """`needs` pairs each problem with why it needed staff. Those that no longer do are left out."""
    needs = dict(notice.about["needs"])
    problems = [
        each for each in _problems.filter(pk__in=needs).order_by("pk") if each.attention == needs[each.pk]
    ]
    if not problems:
        return None
    first, found = problems[0], partial(groups.note_found, notice.channel, notice.address)
    if len(problems) == 1:
        return Wording("staff.alert", {"campaign": first.campaign, "problem": first}, on_arrival=found)
    digest = {
        "campaign": first.campaign,
        "total": len(problems),
        "reasons": Counter(problem.get_attention_display() for problem in problems).most_common(),
        "problems": problems[:NAMED_IN_DIGEST],
        "of_dangers": first.attention == Attention.DANGEROUS,
    }
    return Wording("staff.digest", digest, on_arrival=found)


@topic("city")
def word_referral(notice: Notice) -> Wording | None:
    problem = _problems.get(pk=notice.about["problem"])
    return Wording(notice.name, {"problem": problem}) if problem.status == Status.REFERRED else None
