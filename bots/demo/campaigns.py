"""The demo's survey and round, and the neighbours' part in them."""

import random
import time

from bots.demo.town.life import Town
from bots.demo.town.people import Neighbour
from bots.demo.town.plan import Point, scattered
from bots.demo.town.rounds import Rounds
from bots.demo.town.surveying import Surveying
from flagfix.campaigns.models import Campaign
from flagfix.work.places.models import Place
from flagfix.work.rounds.setup import save_round
from flagfix.work.surveys.setup import save_survey

LAMPS_PER_HOME = 2
TREES_PER_HOME = 3
STREET_LAMPS, STREET_TREES = 8, 8
SECONDS_BETWEEN_ROUNDS = 20
QUESTION = "Is the street lamp nearest to you working?"


class SurveyAndRound:
    """Both start again each hour. Neither writes to the newcomer while they follow the guide."""

    def __init__(self, town: Town, homes: list[Point], street: Point, seed: int) -> None:
        self._town, self._homes, self._street = town, homes, street
        self._dice = random.Random(seed)
        self._rounds = Rounds(town)
        self._walkers: list[Neighbour] = []
        self._next_round = 0.0
        self._asks_newcomer = False
        town.adopt(Surveying(town))
        town.adopt(self._rounds)

    def open(self, volunteers: list[Neighbour]) -> None:
        self._walkers = volunteers
        self._lamps = self._places("Lamp", self._homes * LAMPS_PER_HOME, 0.25)
        self._survey = Campaign(
            name="Street lamps",
            slug="lamps",
            policy="cover-basic",
            options={"budget": 3},
            wait_minutes=3,
            reward_unit="points",
        )
        self._save_survey()
        save_round(
            Campaign(name="Young trees", slug="trees", policy="routes", reward_unit="points", work_hours=1),
            self._places("Tree", self._homes * TREES_PER_HOME + [self._street] * STREET_TREES, 0.3),
            open_hours=1,
            repeat_hours=1,
            instructions="Give it a can of water, and check that its stake is firm.",
            offered_stops=0,
        )
        self._next_round = time.monotonic() + SECONDS_BETWEEN_ROUNDS / 2

    def live(self, guide_is_done: bool) -> None:
        if self._walkers and time.monotonic() > self._next_round:
            self._next_round = time.monotonic() + SECONDS_BETWEEN_ROUNDS
            walker = self._dice.choice(self._walkers)
            self._town.later(0, walker, self._rounds.go_out(walker))
        if guide_is_done and not self._asks_newcomer:
            self._asks_newcomer = True
            self._ask_newcomer()

    def _save_survey(self) -> None:
        settings = {"question": QUESTION, "radius_m": 300, "period_minutes": 1}
        save_survey(self._survey, self._lamps, open_hours=1, repeat_hours=1, **settings)

    def _ask_newcomer(self) -> None:
        """They stand in more circles than any neighbour, so the next period asks them."""
        self._survey.refresh_from_db()
        self._lamps += self._places("Your lamp", [self._street] * STREET_LAMPS, 0.2)
        self._save_survey()

    def _places(self, name: str, around: list[Point], km: float) -> list[Place]:
        points = [scattered(point, km, self._dice) for point in around]
        return [
            Place(name=f"{name} {number}", lat=lat, lon=lon) for number, (lat, lon) in enumerate(points, 1)
        ]
