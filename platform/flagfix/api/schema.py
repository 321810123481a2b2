"""What drf-spectacular cannot work out for itself."""

from typing import Any

from drf_spectacular import generators, openapi
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.utils import OpenApiResponse
from rest_framework.permissions import AllowAny

from flagfix.api.errors import ErrorSerializer

INTRODUCTION = """
- **Open data:** the newest problems as [JSON](/api/v1/problems/),
  [GeoJSON](/api/v1/problems/?format=geojson) or [Open311](/open311/v2/requests.xml),
  or back on [the map](/). Nobody is named.
- A list is `{"next", "results"}`. Follow `next` until it is null.
- An error is `{"code", "message", "fields"}`. After a 429, wait for `Retry-After` seconds.
"""
# In the order shown. A route goes to the section with the longest start of its path.
SECTIONS = {
    "problems": (["problems"], "No token is needed, except to follow one."),
    "categories": (["categories"], "No token is needed."),
    "campaigns": (["campaigns"], "No token is needed."),
    "volunteer": (["me", "token"], "Send /token to the bot for yours."),
    "offers": (["me/offers", "me/nearby", "me/free"], "A volunteer's tasks: verifying and fixing problems."),
    "surveys": (["me/questions"], "A volunteer's questions at places."),
    "rounds": (["me/round"], "A volunteer's route of stops."),
    "staff": (["staff"], "Make a token in the admin."),
}


class Generator(generators.SchemaGenerator):
    def get_schema(self, request: Any = None, public: bool = False) -> dict[str, Any]:
        schema = super().get_schema(request, public)
        schema["info"]["description"] += f"\n{INTRODUCTION}"
        return schema | {
            "tags": [{"name": name, "description": text} for name, (_, text) in SECTIONS.items()]
        }


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = "flagfix.api.access.BearerToken"
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        description = "Volunteers send /token to the bot. Staff make theirs in the admin."
        return {"type": "http", "scheme": "bearer", "description": description}


class AutoSchema(openapi.AutoSchema):
    def get_tags(self) -> list[str]:
        sections = {start: name for name, (starts, _) in SECTIONS.items() for start in starts}
        fitting = [start for start in sections if self.path.startswith(f"/api/v1/{start}/")]
        return [sections[max(fitting, key=len)]]

    def get_summary(self) -> str:
        """A docstring's first sentence, which shows beside the closed route."""
        return super().get_description().partition(". ")[0].removesuffix(".")

    def get_description(self) -> str:
        return super().get_description().partition(". ")[2]

    def get_auth(self) -> list[Any]:
        """A token changes nothing that anybody may read, so no lock is shown there."""
        is_public = self.method == "GET" and AllowAny in self.view.permission_classes
        return [] if is_public else super().get_auth()

    def _get_response_bodies(self, direction: Any = "response") -> dict[str, Any]:
        refusal = OpenApiResponse(ErrorSerializer, "Refused. `code` says why.")
        error = self._get_response_for_code(refusal, "4XX", ["application/json"], direction)
        return {**super()._get_response_bodies(direction), "4XX": error}
