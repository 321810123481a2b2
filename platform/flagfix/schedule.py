"""The periodic jobs of the whole site, in the order in which they run.

`settings.CELERY_BEAT_SCHEDULE` says how often beat starts `sweep` and `retain`. Each function that they
call finds its own overdue rows, so a run that is lost or repeated does no harm.
"""

import secrets
from datetime import timedelta

from bots.dialogue.retention import forget_old_conversations
from flagfix.api.idempotency import forget_old_keys
from flagfix.celery import app, run_each
from flagfix.core.dispatch import deadlines, resting, volunteers, waves, weekly_list, willingness
from flagfix.core.joining.retention import forget_unanswered
from flagfix.core.outbox.jobs import wake_senders
from flagfix.core.privacy import retention
from flagfix.core.problems.alerts import send_digests
from flagfix.lib.heartbeats.models import beat, hold_lease
from flagfix.ops.outages import catch_up
from flagfix.staff.campaigns import comparing
from flagfix.staff.kept_files import forget_old_files
from flagfix.staff.once import forget_old_submissions
from flagfix.transfer.uploads import expire_uploads
from flagfix.work.places import cycles
from flagfix.work.repairs.held import release_in_turn
from flagfix.work.repairs.referrals import follow_referrals
from flagfix.work.rounds.dispatching import offer_rounds, serve_outings
from flagfix.work.surveys import asking

SWEEPS = [
    catch_up,
    volunteers.expire_positions,
    deadlines.withdraw_switched_off,
    deadlines.give_up_undelivered,
    deadlines.expire_offers,
    deadlines.stop_awaiting,
    deadlines.expire_tasks,
    deadlines.open_delayed_tasks,
    resting.ask_due,
    resting.end_breaks,
    weekly_list.send_due,
    release_in_turn,
    follow_referrals,
    send_digests,
    waves.dispatch_due,
    willingness.learn,
    cycles.open_due,
    asking.ask_due,
    serve_outings,
    offer_rounds,
    comparing.wake_due,
    wake_senders,
]

RETENTION = [
    forget_old_keys,
    expire_uploads,
    forget_old_submissions,
    forget_old_files,
    forget_old_conversations,
    retention.forget_old_visits,
    retention.blur_old_offers,
    retention.forget_old_notices,
    retention.forget_senders,
    retention.forget_unfinished,
    forget_unanswered,
]
RETAIN_EVERY = timedelta(hours=1)


@app.task(name="sweep")
def sweep() -> None:
    """Does whatever is overdue, so that no lost job or killed process leaves work behind."""
    run_each(SWEEPS)
    beat("sweep")


@app.task(name="retain")
def retain() -> None:
    """Beat asks every minute and a row keeps the hour, so that restarts cannot put it off."""
    if hold_lease("retention", secrets.token_hex(8), RETAIN_EVERY):
        run_each(RETENTION)
