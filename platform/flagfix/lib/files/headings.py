"""What a heading in a list of volunteers means, in English, Spanish or Ukrainian.

The lists of words are model-made.
"""

import re

from flagfix.lib.files.columns import fold


def _words(pattern: str) -> re.Pattern[str]:
    """Matches from the start of a word."""
    return re.compile(rf"\b({fold(pattern)})")


_FIRST = r"first|given|forename|christian name|f ?name|nombres?\b|імя|имя"
_LAST = r"last ?name|last$|family ?name|surname|second name|l ?name|apellido|прізвище|фамилия"

# The first that fits a heading wins.
_MEANINGS = {
    "guardian": _words(
        r"emerg|next of kin|kin\b|nok\b|ice\b|in case of|guardian|parent|carer|caregiver"
        r"|mother|father|mum\b|mom\b|urgencia|tutor|padres?\b|madre|apoderad|acudiente|representante|familiar\b|avisar"
        r"|екстрен|надзвичайн|термінов|опікун|батьк(?!ові)|матер[іи]\b|мам[аи]\b"
        r"|родич|довірен|контактн\w+ особ"
    ),
    "other_person": _words(
        r"spouse|partner|wife|husband|relation|refer|doctor|gp\b|\w+ed by|leader|coordina|manager|supervisor"
        r"|assistant|employer|friend|buddy|conyuge|responsable|medico|координатор|керівник|лікар"
    ),
    "email": _words(r"e ?mail|mail\b|correo|пошт[аиуо]|електронн|е?мейл|імейл|почта"),
    "phone": _words(
        r"(tele|cell|mobile)?phone|mob(ile)?\b|cell|tel\b|tele?f|tl?fno|tlf|landline|sms|whats ?app|viber"
        r"|contact (number|no)\b|movil|celular|тел\b|телефон|моб"
    ),
    "address": _words(
        r"address|street|post ?code|postal|zip|town|city|neighbou?rhood|where do you live|location"
        r"|direccion|domicilio|calle|barrio|ciudad|адрес|вулиц|місто|район"
    ),
    "unwanted": _words(
        r"user|team|group|organi[sz]|company|file|nick|middle|additional|campaign|prefix|suffix|phonetic|yomi"
        r"|id\b|member(ship)? n|date|time|since|birth|dob\b|status|role|notes?\b|comment|skill|hours|aid\b"
        r"|account|passport|dni\b|usuario|equipo|grupo|fecha|notas|marca temporal|дата|команд|груп|приміт"
    ),
    "name": _words(rf"full ?name|nombre completo|піб|п і б|фио|(?=.*\b({_FIRST}))(?=.*\b({_LAST}))"),
    "last_name": _words(_LAST),
    "first_name": _words(rf"first$|first ?name|{_FIRST.removeprefix('first|')}"),
    "any_name": _words(
        r"names?\b|(volunteer|member|person|who|voluntari[oa]( a)?|волонтер|учасник)$|te llamas|звати|звуть"
    ),
}
_ONES_OWN = _words(r"your (?!their)|volunteer|tu\b|voluntari|ваш|волонтер")
_TOTAL = _words(r"(grand |sub ?)?totale?s?\b|sum\b|suma\b|count\b|разом|в?усього|всього|итого")
_TITLE = _words(
    r"volunteers|members|team\b|group\b|list\b|updated|voluntarios|equipo|grupo|lista\b"
    r"|волонтер|список|команда|група"
)


def _spaced(heading: str) -> str:
    """The same for "First Name", "first_name" and "firstName"."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub("['’ʼ`]", "", heading[:200]))
    return " ".join(re.findall(r"[^\W_]+", fold(apart)))


def meaning_of(heading: str) -> str:
    """A key of `_MEANINGS`, or nothing."""
    meaning = _first_fitting(heading)
    if meaning in ("unwanted", "address"):  # What is in brackets only explains: "Name (as on your ID)".
        return _first_fitting(heading.partition("(")[0]) or meaning
    return meaning


def _first_fitting(heading: str) -> str:
    words = _spaced(heading)
    return next((meaning for meaning, pattern in _MEANINGS.items() if pattern.search(words)), "")


def is_ones_own(heading: str) -> bool:
    """Whether it says that it is about the volunteer, as "Your phone" does."""
    return bool(_ONES_OWN.search(_spaced(heading)))


def is_total(cell: str) -> bool:
    return bool(_TOTAL.match(_spaced(cell)))


def is_title(cell: str) -> bool:
    """For a row with no address or number: whether its name is no person's."""
    is_sentence = len(cell.split()) > 7 or re.search(r"\d|:|^[#*=-]", cell)
    return bool(is_sentence or _TITLE.search(_spaced(cell)))
