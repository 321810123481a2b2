"""What drf-spectacular cannot work out for itself."""

from typing import Any

from drf_spectacular import openapi
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.utils import OpenApiResponse

from flagfix.api.errors import ErrorSerializer


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = "flagfix.api.access.BearerToken"
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        description = "Volunteers send /token to the bot. Staff make theirs in the admin."
        return {"type": "http", "scheme": "bearer", "description": description}


class AutoSchema(openapi.AutoSchema):
    def _get_response_bodies(self, direction: Any = "response") -> dict[str, Any]:
        refusal = OpenApiResponse(ErrorSerializer, "Refused. `code` says why.")
        error = self._get_response_for_code(refusal, "4XX", ["application/json"], direction)
        return {**super()._get_response_bodies(direction), "4XX": error}
