"""Checks the answers to a category's extra questions, the same way at every entrance."""

import math
from collections.abc import Mapping

from django.utils.translation import gettext as _

from flagfix.campaigns.models import Category, Question
from flagfix.errors import Refused
from flagfix.files.text import clean_text

LONGEST_ANSWER = 500
TRUTH_WORDS = {"true": "yes", "false": "no"}


def clean_answers(category: Category, given: Mapping[str, object]) -> dict[str, str]:
    answers = {each.code: clean_answer(each, given.get(each.code)) for each in category.questions.all()}
    return {code: answer for code, answer in answers.items() if answer}


def clean_answer(question: Question, given: object) -> str:
    answer = "" if given is None else clean_text(str(given))
    if not answer:
        if question.required:
            raise _refusal(question, _("This needs an answer."))
        return ""
    if question.options:
        return _chosen_option(question, answer)
    if question.kind == Question.Kind.NUMBER:
        return _number(question, answer)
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


def _number(question: Question, answer: str) -> str:
    try:
        number = float(answer.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise _refusal(question, _("Please answer with a number."))
    return f"{number:.15g}"


def _refusal(question: Question, reason: str) -> Refused:
    return Refused("bad_answer", f"{question.text} {reason}")
