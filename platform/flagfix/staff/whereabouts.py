"""All that staff learn of where a volunteer is. It comes from their coarse home, never their position.

Distances from a true position to three problems would give it away, however they were rounded.
"""

import h3.api.basic_int as h3

from flagfix.core.people.models import Volunteer
from flagfix.geo.cells import HOME_RESOLUTION, km_between
from flagfix.geo.models import Located


def hexagon(cell: int) -> list[tuple[float, float]]:
    """Its corners, kept on one side of the antimeridian."""
    corners = h3.cell_to_boundary(cell)
    side = corners[0][1]
    return [(round(lat, 5), round(side + (lon - side + 180) % 360 - 180, 5)) for lat, lon in corners]


def neighbourhood(volunteer: Volunteer) -> list[tuple[float, float]]:
    return hexagon(h3.latlng_to_cell(volunteer.home_lat, volunteer.home_lon, HOME_RESOLUTION))


def km_from_home(volunteer: Volunteer, place: Located) -> float:
    return km_between(volunteer.home_lat, volunteer.home_lon, place.lat, place.lon)


def how_near(volunteer: Volunteer, place: Located) -> str:
    km = km_from_home(volunteer, place)
    return "lives within about 1 km" if km < 1.5 else f"lives about {km:,.0f} km away"
