from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.utils.cache import add_never_cache_headers
from rest_framework import serializers
from rest_framework.generics import GenericAPIView
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from flagfix.api.parsers import FormParser, JSONParser

# No cookie counts here, so any site's pages may call the API.
CORS_HEADERS = {"Access-Control-Allow-Origin": "*", "Access-Control-Expose-Headers": "Location, Retry-After"}


class View(GenericAPIView):
    parser_classes: Any = (JSONParser, MultiPartParser, FormParser)

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        # A browser asks first, and without the token.
        response = (
            self._preflight() if request.method == "OPTIONS" else super().dispatch(request, *args, **kwargs)
        )
        for name, value in CORS_HEADERS.items():
            response[name] = value
        if "Authorization" in request.headers:
            add_never_cache_headers(response)
        return response

    def read(self, serializer_class: type[serializers.Serializer], **options: Any) -> dict[str, Any]:
        """The request's body, checked. It can be read once."""
        said = checked(serializer_class(data=self.request.data, **options))
        # Any other unknown field is ignored, but these would lose a photo.
        for name in {"photos", *self.request.FILES} - {"photo"}:
            if self.request.data.get(name):
                raise serializers.ValidationError({name: "Send each photo as `photo`."})
        if type(self.request.data) is dict:
            self.request.data.clear()  # Up to 28 MB of JSON, and decoding a photo needs the room.
        return said

    def page(self, rows: Any) -> Response:
        return self.get_paginated_response(self.get_serializer(self.paginate_queryset(rows), many=True).data)

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        try:
            return super().perform_content_negotiation(request, force)
        except Http404:
            formats = ", ".join(each.format for each in self.get_renderers())
            raise serializers.ValidationError({"format": f"Choose from: {formats}."}) from None

    def _preflight(self) -> HttpResponse:
        methods = ", ".join(self.allowed_methods)
        headers = {
            "Allow": methods,
            "Access-Control-Allow-Methods": methods,
            "Access-Control-Allow-Headers": "Authorization, Content-Type, Idempotency-Key",
            "Access-Control-Max-Age": "7200",
        }
        return HttpResponse(status=204, headers=headers)


def checked(serializer: serializers.Serializer) -> dict[str, Any]:
    serializer.is_valid(raise_exception=True)
    return dict(serializer.validated_data)
