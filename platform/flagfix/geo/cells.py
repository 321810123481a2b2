"""H3 cells, kept as integers, and great-circle distance."""

import h3.api.basic_int as h3

RESOLUTION = 9  # About 350 m across: the unit of visits and entropy.
HOME_RESOLUTION = 8  # About 1 km across: all that is kept of where a volunteer lives.


def cell_of(lat: float, lon: float) -> int:
    return int(h3.latlng_to_cell(lat, lon, RESOLUTION))


def centre_of(cell: int) -> tuple[float, float]:
    lat, lon = h3.cell_to_latlng(cell)
    return lat, lon


def coarsen(lat: float, lon: float) -> tuple[float, float]:
    return centre_of(h3.latlng_to_cell(lat, lon, HOME_RESOLUTION))


def km_between(lat: float, lon: float, other_lat: float, other_lon: float) -> float:
    return float(h3.great_circle_distance((lat, lon), (other_lat, other_lon), unit="km"))
