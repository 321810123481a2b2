"""Checks the answers to a category's extra questions, the same way at every entrance."""

from collections.abc import Mapping

from django.utils.translation import gettext as _

from flagfix.campaigns.models import Category, Question
from flagfix.campaigns.numbers import readings, value_of
from flagfix.lib.errors import Refused
from flagfix.lib.text import clean_text

LONGEST_ANSWER = 500
TRUTH_WORDS = {"true": "yes", "false": "no"}


class UnclearNumber(Refused):
    """`reason` leaves out the question, for where it is already shown."""

    def __init__(self, question: Question, large: str, small: str) -> None:
        words = _(
            "That could mean %(large)s or %(small)s. Please type the one you mean, as it is written here."
        )
        self.reason = words % {"large": large, "small": small}
        super().__init__("bad_answer", f"{question.text} {self.reason}")


def clean_answers(category: Category, given: Mapping[str, object]) -> dict[str, str]:
    """For answers that a program sent, or that `clean_answer` has already read."""
    questions = category.questions.all()
    answers = {each.code: clean_answer(each, given.get(each.code), typed=False) for each in questions}
    return {code: answer for code, answer in answers.items() if answer}


def clean_answer(question: Question, given: object, typed: bool = True) -> str:
    """A number that a person `typed` is read as their language writes numbers."""
    answer = "" if given is None else clean_text(str(given))
    if not answer:
        if question.required:
            raise _refusal(question, _("This needs an answer."))
        return ""
    if question.options:
        return _chosen_option(question, answer)
    if question.kind == Question.Kind.NUMBER:
        return _number(question, answer, typed)
    if len(answer) > LONGEST_ANSWER:
        raise _refusal(question, _("Please keep it within %(limit)s characters.") % {"limit": LONGEST_ANSWER})
    return answer


def option_label(question: Question, option: str) -> str:
    if question.kind != Question.Kind.YES_NO:
        return option
    return _("Yes") if option == "yes" else _("No")


def _chosen_option(question: Question, answer: str) -> str:
    typed = {answer.casefold(), TRUTH_WORDS.get(answer.casefold())}
    for option in question.options:
        if typed & {option.casefold(), option_label(question, option).casefold()}:
            return option
    labels = ", ".join(option_label(question, option) for option in question.options)
    raise _refusal(question, _("Choose one of: %(options)s.") % {"options": labels})


def _number(question: Question, answer: str, typed: bool) -> str:
    numbers = readings(answer, typed) if len(answer) <= LONGEST_ANSWER else []
    if not numbers:
        raise _refusal(question, _("Please answer with a number."))
    if len(numbers) > 1:
        raise UnclearNumber(question, *numbers)
    return f"{value_of(numbers[0]):.15g}"


def _refusal(question: Question, reason: str) -> Refused:
    return Refused("bad_answer", f"{question.text} {reason}")


def wording_of(category: Category, answers: Mapping[str, object]) -> dict[str, str]:
    """Each answered question's text, by code. It is stored with the answers, since staff may reword it."""
    return (
        {each.code: each.text for each in category.questions.all() if each.code in answers} if answers else {}
    )
