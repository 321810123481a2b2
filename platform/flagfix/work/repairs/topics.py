from flagfix.core.dispatch.models import Offer
from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.topics import Wording, topic


@topic("fixes")
def word_verdict_on_fix(notice: Notice) -> Wording:
    """Tells a fixer that their fix was `confirmed` or `reopened`, and so whether it is rewarded."""
    offer = Offer.objects.select_related("task__problem__campaign").get(pk=notice.about["offer"])
    verdict = notice.name.partition(".")[2]
    return Wording(f"offers.fix_{verdict}", {"offer": offer, "problem": offer.task.problem})
