from typing import Any

from django.utils.cache import add_never_cache_headers
from rest_framework import serializers
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response


class View(GenericAPIView):
    def read(self, serializer_class: type[serializers.Serializer], **options: Any) -> dict[str, Any]:
        """The request's body, checked."""
        return checked(serializer_class(data=self.request.data, **options))

    def page(self, rows: Any) -> Response:
        return self.get_paginated_response(self.get_serializer(self.paginate_queryset(rows), many=True).data)

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        # No cookie counts here, so any site's pages may read what is public.
        response["Access-Control-Allow-Origin"] = "*"
        if "Authorization" in request.headers:
            add_never_cache_headers(response)
        return super().finalize_response(request, response, *args, **kwargs)


def checked(serializer: serializers.Serializer) -> dict[str, Any]:
    serializer.is_valid(raise_exception=True)
    return dict(serializer.validated_data)
