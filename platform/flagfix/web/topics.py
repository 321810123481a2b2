from django.conf import settings

from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.topics import Wording, topic
from flagfix.core.problems.models import Follower
from flagfix.web.followers import proof_of_address


@topic("follows")
def word_confirmation(notice: Notice) -> Wording | None:
    """Its link proves one address, so it is never sent to another."""
    follower = Follower.objects.filter(problem=notice.about["problem"], person=notice.person_id).first()
    if follower is None or follower.email != notice.address:
        return None
    link = f"{settings.SITE_URL}/updates/{follower.key}/confirm/{proof_of_address(follower)}/"
    context = {"problem": follower.problem, "link": link, "stop_url": follower.stop_url}
    return Wording(notice.name, context, language=notice.about["language"])
