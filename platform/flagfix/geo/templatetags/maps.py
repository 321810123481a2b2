from django import template
from django.conf import settings

register = template.Library()


@register.inclusion_tag("maps/assets.html")
def map_assets() -> dict[str, str]:
    """Leaflet and `flagfixMap`, for a page's head."""
    return {
        "tiles_url": settings.TILES_URL,
        "attribution": settings.TILES_ATTRIBUTION,
        "units": settings.UNITS,
    }
