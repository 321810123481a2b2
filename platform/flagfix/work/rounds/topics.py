from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.topics import Wording, topic
from flagfix.core.people.models import Volunteer
from flagfix.work.rounds.walking import current_route


@topic("rounds")
def word_no_route(notice: Notice) -> Wording | None:
    """They asked for a route, and there was none to give."""
    volunteer = Volunteer.objects.get(person=notice.person)
    return None if current_route(volunteer) else Wording(notice.name, {"volunteer": volunteer})
