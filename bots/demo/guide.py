"""Tells the demo's newcomer what to do next, from their two phones and the state of their problem."""

from dataclasses import dataclass, replace

from bots.sandbox.chats import Message
from bots.sandbox.phones import Phone
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.channels import EMAIL
from flagfix.core.problems.models import Event, Problem, Status

FLAG, VERIFY, FIX, HEAR, DONE = range(5)
AGAIN = "To start again, send another location from the citizen's phone."
WHAT_NEXT = "Now the volunteer gets neighbours' flags and a survey, or can send /round to water trees."
ENDINGS = {
    Status.REFERRED: "Referred: this one is for the city to fix. Volunteers fix litter and graffiti.",
    Status.REJECTED: "Rejected, since the volunteer found nothing there. The citizen may dispute that.",
    Status.DUPLICATE: "Staff merged it into another problem.",
}


@dataclass(frozen=True)
class Step:
    stage: int
    hint: str
    phone: str = ""  # whose turn it is: a phone's, or the mailbox's
    attach: str = ""  # "place" or "photo", or else the button with this label on this message
    label: str = ""
    message: int = 0
    scene: str = ""  # the sample photo to choose


@dataclass(frozen=True)
class Story:
    """What the database says of the citizen's latest problem."""

    status: str = ""
    task: str = ""  # the kind of its open task
    offer: str = ""  # the state of that task's offer to the newcomer's volunteer
    offer_message: int = 0
    by_email: bool = False
    with_neighbours: bool = False
    confirmed: bool = False


def read_story(citizen: Phone, volunteer: Phone) -> Story:
    problem = Problem.objects.filter(reporter__contacts__address=citizen.id).order_by("id").last()
    if not problem:
        return Story()
    task = problem.tasks.filter(state=Task.State.OPEN).first()
    offers = Offer.objects.filter(task__problem=problem, task__state=Task.State.OPEN, state__in=Offer.LIVE)
    own = offers.filter(volunteer__person__contacts__address=volunteer.id).select_related("notice").first()
    return Story(
        status=problem.status,
        task=task.kind if task else "",
        offer=own.state if own else "",
        offer_message=int(own.notice.receipt or 0) if own and own.notice else 0,
        by_email=offers.filter(volunteer__person__contacts__channel=EMAIL).exists(),
        with_neighbours=not own and offers.exists(),
        confirmed=problem.events.filter(kind=Event.Kind.CONFIRMED).exists(),
    )


def next_step(story: Story, citizen: Phone, volunteer: Phone) -> Step:
    if step := _flagging(citizen):
        return step
    if not story.status:
        return Step(
            FLAG,
            "You have spotted some litter. On the citizen's phone, send its location.",
            "citizen",
            "place",
        )
    if story.task:
        return _working(story, volunteer)
    if story.status == Status.FIXED and not story.confirmed:
        step = Step(HEAR, "It is fixed, and the citizen gets the photo. Press “Looks good”.", "citizen")
        return _pointing(step, citizen.find("Looks good"), "Looks good")
    if story.status == Status.FIXED:
        return Step(DONE, f"That is the whole loop. {WHAT_NEXT} {AGAIN}")
    ending = ENDINGS.get(Status(story.status), "It is with the staff now: see the staff pages.")
    return Step(VERIFY, f"{ending} {AGAIN}", "citizen", "place")


def _flagging(citizen: Phone) -> Step | None:
    prompt = citizen.messages[-1] if citizen.messages else None
    if not prompt:
        return None
    hints = {
        "Send": "That is all the bot needs. Press “Send”.",
        "New problem": "A problem like yours is close by. Press “New problem” to flag yours anyway.",
        "Litter": "What kind of problem is it? Choose “Litter”, which volunteers can fix.",
    }
    if label := next(filter(prompt.button, hints), None):
        return _pointing(Step(FLAG, hints[label], "citizen"), prompt, label)
    if prompt.button("Skip") and "photo" in prompt.text.lower():
        return Step(FLAG, "Send a photo of it.", "citizen", "photo", scene="litter")
    if prompt.button("Skip"):
        return _pointing(Step(FLAG, "Type a few words about it, or press “Skip”.", "citizen"), prompt, "Skip")
    return None


def _working(story: Story, volunteer: Phone) -> Step:
    stage = VERIFY if story.task == Task.Kind.VERIFY else FIX
    if story.offer == Offer.State.OFFERED:
        hint = {
            VERIFY: "The volunteer lives nearby, and has been asked to have a look. Press “Accept”.",
            FIX: "Verified. Being on the spot, the volunteer is offered the fix first. Press “Accept”.",
        }[stage]
        return _pointing(
            Step(stage, hint, "volunteer"), volunteer.chat.messages.get(story.offer_message), "Accept"
        )
    if story.offer == Offer.State.ACCEPTED and stage == VERIFY:
        step = Step(stage, "You walk over and find it. Press “It's there”.", "volunteer")
        return _pointing(step, volunteer.find("It's there"), "It's there")
    if story.offer == Offer.State.ACCEPTED:
        return _fixing(volunteer)
    if story.by_email:
        hint = "A volunteer has been asked by email. Open the newest mail about it, and follow its link."
        return Step(stage, hint, "mailbox")
    if story.with_neighbours:
        return Step(stage, "Simulated neighbours have been asked. The citizen will hear how it ends.")
    return Step(stage, f"Looking for a volunteer nearby who has not been asked yet. {AGAIN}")


def _fixing(volunteer: Phone) -> Step:
    if volunteer.last.button("Fixed") or "photo" not in volunteer.last.text.lower():
        step = Step(FIX, "You have cleared it up. Press “Fixed”.", "volunteer")
        return _pointing(step, volunteer.find("Fixed"), "Fixed")
    return Step(FIX, "Send a photo of the tidy street.", "volunteer", "photo", scene="tidy")


def _pointing(step: Step, message: Message | None, label: str) -> Step:
    button = message.button(label) if message else None
    return replace(step, message=message.id, label=button["text"]) if message and button else step
