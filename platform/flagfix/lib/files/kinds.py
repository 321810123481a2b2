"""What a source's own words for kinds and statuses mean here. The keyword lists are model-made."""

import re
from collections.abc import Collection
from functools import lru_cache

from flagfix.lib.files.columns import fold, plain_name

# In order: "Graffiti on a street light" is graffiti. Of a rule's slugs, the first that exists wins.
_KIND_RULES = [
    (
        ("danger",),
        r"gas (leak|odou?r|smell)|(wires?|lines?) down|(downed|live|exposed|fallen) (power|wire)|\bhazard"
        r"|\bdanger|sink ?hole|cave.?in|collapse|(open|missing) manhole|manhole.*missing"
        r"|gefahr|peligro|небезпе",
    ),
    (("graffiti",), r"graf+it+i|\btag(s|ging)\b|fly.?post|schmiererei|pintada|графіт|граффит"),
    (
        ("pothole",),
        r"pot.?hole|(road|street|pavement|carriageway|highway) (surface|defect|damage)|schlagloch"
        r"|strassenschad|defekte oberflache|nids?.de.poule|\bbaches?\b|\bbuc(a|he)\b|\bям[аи]\b|вибоін"
        r"|buraco",
    ),
    (("signal", "traffic-light", "other"), r"traffic (light|signal)|lichtsignal|\bampel|semaforo"),
    (
        ("streetlight",),
        r"street.?(light|lamp)|\blights? out|lamp.?post|\blighting|beleuchtung|leucht(e|mittel)|laterne"
        r"|lichtmast|eclairage|lampadaire|alumbrado|farola|illuminazione|освітлен|ліхтар",
    ),
    (
        ("litter",),
        r"\blitter|trash|garbage|rubbish|\bdump(ing|ed|ster)|fly.?tip|debris|\bwaste\b|\bdirty|not swept"
        r"|sweeping|^(requests? for )?street (and sidewalk )?clean|abfall|mull\b|sauberkeit|proprete|dechet"
        r"|encombrant|objets? abandonne|basura|limpieza|residuos|rifiuti|смітт|мусор|afval|lixo",
    ),
]
_STATUS_RULES = [
    ("duplicate", r"duplica|duplikat|doublon|дублікат"),
    ("rejected", r"reject|cancel|invalid|declin|no.further.action|not.council|abgelehnt|rejet|rechaz|відхил"),
    ("open", r"\b(not|un|in|non|nicht|no|не) ?(yet )?(clos|fix|resol|complet|done|erledigt|trait|викон)"),
    (
        "closed",
        r"clos|complet|resol|resuelt|\bdone|fixed|repaired|finish|archiv|erledigt|abgeschlossen|geschlossen"
        r"|behoben|ferme|termine|\btraitee?\b|cerrad|chius|закрит|виконано|вирішено"
        r"|afgehandeld|finaliza|conclui",
    ),
]
OWN_STATUSES = ("flagged", "verified", "fixed", "rejected", "duplicate", "referred", "reopened")


def guess_category(kind: str, slugs: Collection[str]) -> str | None:
    """The slug that a source's kind of problem belongs to, or None when nothing fits."""
    return _guess_category(kind[:300], tuple(sorted(slugs)))


@lru_cache(maxsize=4096)
def _guess_category(kind: str, slugs: tuple[str, ...]) -> str | None:
    for slug in slugs:
        if plain_name(slug) == plain_name(kind):
            return slug
    words = " ".join(re.split(r"[\s_]+", fold(kind)))
    for candidates, pattern in _KIND_RULES:
        if re.search(pattern, words) and (fitting := [slug for slug in candidates if slug in slugs]):
            return fitting[0]
    for slug in sorted(set(slugs) - {"other"}, key=len, reverse=True):  # a town's own categories, by name
        if re.search(rf"\b{re.sub('[-_]', '.?', slug.removesuffix('s'))}s?\b", words):
            return slug
    return None


@lru_cache(maxsize=4096)
def read_status(status: str, has_closed_time: bool) -> str:
    """One of OWN_STATUSES where the source is that exact, else "open" or "closed"."""
    words = fold(status).replace("_", " ").strip(" .")
    if words in OWN_STATUSES:
        return words
    for meaning, pattern in _STATUS_RULES:
        if re.search(pattern, words):
            return meaning
    is_open = re.search("open|progress|pending|assigned|^new$|offen|ouvert|abiert", words)
    return "closed" if has_closed_time and not is_open else "open"
