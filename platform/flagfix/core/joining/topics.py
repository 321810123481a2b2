"""Words invitations, and the codes that prove an address."""

from datetime import timedelta

from flagfix import clock
from flagfix.core.joining import invitations, proofs
from flagfix.core.joining.volunteering import suggested_place
from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.topics import Wording, topic
from flagfix.core.people.models import Invitation


@topic("joining")
def word_invitation(notice: Notice) -> Wording | None:
    """`joining.invite` and `joining.remind` are staff's. `joining.confirm` is one that they asked for."""
    rows = Invitation.objects.filter(pk=notice.about["invitation"], accepted_at=None, person__banned=False)
    if (invitation := rows.first()) is None:
        return None
    return Wording(
        notice.name,
        {"invitation": invitation, "has_place": suggested_place(invitation) is not None},
        language=notice.about["language"],
        link=invitations.link_for(invitation, notice.address),
        on_arrival=lambda: rows.update(sent_at=clock.now()),
    )


@topic("proofs")
def word_proof(notice: Notice) -> Wording | None:
    """`proofs.sign_in` or `proofs.add`."""
    if (proof := proofs.live_proofs().filter(pk=notice.about["proof"]).first()) is None:
        return None
    expires_at = proof.created_at + proofs.PROOF_LASTS
    context = {
        "code": proofs.code_of(proof),
        "minutes": round((expires_at - clock.now()) / timedelta(minutes=1)),
    }
    language, link = notice.about["language"], proofs.link_of(proof)
    return Wording(notice.name, context, language=language, link=link, expires_at=expires_at)
