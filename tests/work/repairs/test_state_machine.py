"""Any sequence of what people, staff and the clock can do keeps the invariants."""

import os
from contextlib import suppress
from decimal import Decimal

from django.db import transaction
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from flagfix.campaigns.models import Campaign, Category
from flagfix.core.dispatch import direct, responses, volunteers
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.people.models import Volunteer
from flagfix.core.privacy.erasure import erase_person
from flagfix.core.problems.models import Photo, Problem
from flagfix.lib.errors import Refused
from flagfix.work.repairs import moderation, outcomes
from flagfix.work.repairs.flagging import follow_problem
from flagfix.work.repairs.work import ANSWERS, answer_task
from tests.factories import configure, make_problem, make_volunteer, run_jobs, set_reachable
from tests.invariants import check_invariants

EXAMPLES = int(os.environ.get("WORKFLOW_EXAMPLES", "12"))
which = st.integers(0, 11)


def attempt(action, *choices):
    """Each choice is rows and an index. A refusal is a proper answer; any other error is a fault."""
    picked = [
        rows[index % len(rows)] for rows, index in ((list(rows), index) for rows, index in choices) if rows
    ]
    if len(picked) == len(choices):
        with suppress(Refused), transaction.atomic():
            action(*picked)


def workflow(later, staff):
    class Workflow(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.savepoint = transaction.savepoint()

        def teardown(self):
            transaction.savepoint_rollback(self.savepoint)

        @initialize(
            policy=st.sampled_from(["adaptive", "dyn-ts", "budget-tasc", "geo-nnp"]),
            verdict=st.sampled_from(Campaign.Verdict.values),
            budget=st.sampled_from([7, 100]),
        )
        def found_a_town(self, policy, verdict, budget):
            rules = {"policy": policy, "verdict": verdict, "batch_seconds": 0}
            configure(Campaign.objects.get(), reward_unit="EUR", total_budget=Decimal(budget), **rules)
            people = [make_volunteer(km).person for km in (0.1, 0.2, 0.3, 0.4, 0.5)]
            make_problem(reporter=people[0])
            run_jobs()

        @rule(reporter=which, category=st.sampled_from(["litter", "pothole", "danger"]))
        def flag(self, reporter, category):
            attempt(
                lambda who: make_problem(category, reporter=who.person),
                (Volunteer.objects.order_by("pk"), reporter),
            )
            run_jobs()

        @rule(offer=which, action=st.sampled_from([responses.accept, responses.decline, responses.give_back]))
        def press_any_button(self, offer, action):
            attempt(action, (Offer.objects.order_by("-pk"), offer))

        @rule(
            offer=which, agrees=st.lists(st.sampled_from([True, True, True, False]), min_size=1, max_size=4)
        )
        def do_tasks(self, offer, agrees):
            def do(offer, agree):
                if offer.state == Offer.State.OFFERED:
                    responses.accept(offer)
                yes, no = (answer for answer, kind in ANSWERS.items() if kind == offer.task.kind)
                answer_task(offer, yes if agree else no, photos=[Photo.objects.create(width=1, height=1)])

            for agree in agrees:
                attempt(do, (Offer.objects.filter(state__in=Offer.LIVE), offer), ([agree], 0))
                run_jobs()

        @rule(task=which, volunteer=which, by_staff=st.booleans())
        def choose_directly(self, task, volunteer, by_staff):
            action = direct.ask_by_hand if by_staff else lambda task, who: direct.pick(task.pk, who)
            attempt(
                action, (Task.objects.order_by("-pk"), task), (Volunteer.objects.order_by("pk"), volunteer)
            )

        @rule(
            problem=which,
            action=st.sampled_from(
                [outcomes.confirm_fix, outcomes.reopen_problem, outcomes.dispute_rejection]
            ),
        )
        def answer_as_reporter(self, problem, action):
            reported = Problem.objects.exclude(reporter=None).order_by("pk")
            attempt(lambda problem: action(problem, problem.reporter), (reported, problem))

        @rule(problem=which, action=which, other=which)
        def act_as_staff(self, problem, action, other):
            problems = Problem.objects.order_by("pk")
            plain = [outcomes.verify_problem, outcomes.reject_problem, outcomes.refer_problem]
            plain += [
                outcomes.resolve_problem,
                outcomes.reopen_problem,
                outcomes.confirm_fix,
                moderation.ask_again,
            ]
            if action < len(plain):
                attempt(lambda problem: plain[action](problem, staff), (problems, problem))
            elif action % 2:
                attempt(
                    lambda *both: moderation.merge_problem(*both, staff),
                    (problems, problem),
                    (problems, other),
                )
            else:
                categories = (Category.objects.all(), other)
                attempt(lambda *both: moderation.recategorise(*both, staff), (problems, problem), categories)

        @rule(volunteer=which, change=which)
        def change_a_volunteer(self, volunteer, change):
            changes = [
                lambda who: volunteers.change_preferences(who, paused=not who.paused),
                lambda who: set_reachable(who.person, not who.person.reachable),
                lambda who: volunteers.set_standing(who, suspended=not who.suspended),
                lambda who: follow_problem(Problem.objects.latest("pk"), who.person),
                lambda who: erase_person(who.person),
            ]
            attempt(changes[change % len(changes)], (Volunteer.objects.order_by("pk"), volunteer))

        @rule(minutes=st.sampled_from([0, 31, 25 * 60, 8 * 24 * 60]))
        def wait(self, minutes):
            later(minutes=minutes)
            run_jobs()

        @invariant()
        def all_is_well(self):
            check_invariants()

    return Workflow


def test_no_sequence_of_actions_breaks_the_workflow(campaign, later, admin_user, caplog):
    quick = settings(
        max_examples=EXAMPLES,
        stateful_step_count=20,
        derandomize=True,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(workflow(later, admin_user), settings=quick)
    assert not [record.getMessage() for record in caplog.records if record.levelname == "ERROR"]
