from typing import Any

from django.db import models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.backends.ddl_references import Statement, Table


class NearbyIndex(models.Index):
    """What `flagfix.geo.nearby` searches by; declare it with `fields=["lat", "lon"]`.

    On PostGIS it is a generated geography column under GiST. Models never see that column,
    so they need no GDAL. On SQLite it is a plain index.
    """

    def create_sql(
        self,
        model: type[models.Model],
        schema_editor: BaseDatabaseSchemaEditor,
        using: str = "",
        **kwargs: Any,
    ) -> Statement:
        if schema_editor.connection.vendor != "postgresql":
            return super().create_sql(model, schema_editor, using, **kwargs)
        return Statement(
            "CREATE EXTENSION IF NOT EXISTS postgis; "
            "ALTER TABLE %(table)s ADD COLUMN geog geography(Point, 4326) "
            "GENERATED ALWAYS AS (ST_SetSRID(ST_MakePoint(lon, lat), 4326)::geography) STORED; "
            "CREATE INDEX %(name)s ON %(table)s USING gist (geog)",
            table=Table(model._meta.db_table, schema_editor.quote_name),
            name=schema_editor.quote_name(self.name),
        )

    def remove_sql(
        self, model: type[models.Model], schema_editor: BaseDatabaseSchemaEditor, **kwargs: Any
    ) -> Any:
        if schema_editor.connection.vendor != "postgresql":
            return super().remove_sql(model, schema_editor, **kwargs)
        return f"ALTER TABLE {schema_editor.quote_name(model._meta.db_table)} DROP COLUMN geog"
