from django.conf import settings

from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.topics import Wording, topic
from flagfix.core.problems.models import Follower
from flagfix.web.followers import proof_of_address


@topic("follows")
def word_confirmation(notice: Notice) -> Wording | None:
    """Its link proves one address, so it is never sent to another."""
    follower = Follower.objects.filter(problem=notice.about["problem"], person=notice.person_id).first()
    if follower is None or notice.address not in follower.emails:
        return None
    proof = proof_of_address(follower, notice.address)
    link = f"{settings.SITE_URL}/updates/{follower.key}/confirm/{proof}/"
    context = {"problem": follower.problem, "follower": follower, "stop_url": follower.stop_url}
    return Wording(notice.name, context, link=link, language=notice.about["language"])
