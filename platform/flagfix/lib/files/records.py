"""The records in JSON, GeoJSON, XML or KML, as rows of text."""

import json
import re
from collections import Counter
from typing import Any
from xml.etree.ElementTree import Element

from flagfix.lib.files import documents, limits
from flagfix.lib.files.batches import Row, Rows, in_batches
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.projection import declared_crs
from flagfix.lib.text import clean_text

Record = dict[str, str]


def read_records(text: str, kind: str) -> tuple[Row, Rows, str | None]:
    """Column names, rows, and the coordinate system if the document declares one."""
    crs = None
    if kind == "json":
        document = documents.parse_json(text)
        crs = declared_crs(document)
        found = map(_json_record, _json_items(document))
        if re.search(r"\\u[dD][89a-fA-F]|\\u0000", text):  # escapes for what cannot be stored
            found = map(_cleaned, found)
    else:
        found = map(_xml_record, _xml_items(documents.parse_xml(text)))
    records: list[Record] = []
    seen: Record = {}
    for record in found:
        records.append(record)
        seen |= record
        limits.check_count(len(seen), limits.MAX_COLUMNS, "columns")
    names = list(seen)
    return names, lambda: in_batches([record.get(name, "") for name in names] for record in records), crs


def _cleaned(record: Record) -> Record:
    return {clean_text(name): clean_text(cell) for name, cell in record.items()}


def _json_items(node: Any) -> list[Any]:
    match node:
        case {"meta": {"view": {"columns": list(columns)}}, "data": list(rows)}:  # Socrata's rows.json
            return _named([column.get("name") for column in columns if isinstance(column, dict)], rows)
        case [list(names), *rows]:
            return _named(names, rows)
        case list():
            return node
        case {"type": "Feature"} | {"service_request_id": _}:
            return [node]
        case {"features": list(items)} | {"service_requests": list(items)}:
            return items
    # An API wraps its records in an envelope: take the longest list inside.
    children = [child for child in node.values() if isinstance(child, list | dict)]
    lists = [items for items in map(_json_items, children) if not items or isinstance(items[0], dict)]
    longest = max(lists, key=len, default=[node])
    only_wraps = len(children) == len(node) == 1
    return (
        longest if only_wraps or any(longest is child for child in children) or len(longest) > 1 else [node]
    )


def _named(names: list[Any], rows: list[Any]) -> list[Any]:
    if not all(isinstance(row, list) for row in rows):
        raise FileError("The JSON mixes rows with other values.")
    return [dict(zip(map(str, names), row, strict=False)) for row in rows]


def _json_record(item: Any) -> Record:
    match item:
        case {"geometry": geometry, "properties": dict(fields)} | {
            "geometry": geometry,
            "attributes": dict(fields),
        }:
            own_id = {"id": item["id"]} if "id" in item else {}
            return _flat(own_id | fields | {"geometry": geometry})
        case {"type": "Feature", "geometry": geometry}:
            return _flat({"geometry": geometry})
        case dict():
            return _flat(item)
    return {"value": str(item)}


def _flat(fields: dict[str, Any], prefix: str = "") -> Record:
    record: Record = {}
    for name, value in fields.items():
        if isinstance(value, dict) and "coordinates" not in value:
            record |= _flat(value, f"{prefix}{name}.")
        elif isinstance(value, dict | list):
            record[prefix + name] = json.dumps(value, ensure_ascii=False)
        else:
            record[prefix + name] = "" if value is None else str(value)
    return record


def _xml_items(root: Element) -> list[Element]:
    """The commonest element that has fields of its own."""
    if root.tag == "kml":
        return list(root.iter("Placemark"))
    if root.tag == "service_requests":
        return list(root)
    tags = Counter(child.tag for parent in root.iter() for child in parent if _has_fields(child))
    if not tags:
        return [root] if len(root) else []
    return [element for element in root.iter(tags.most_common(1)[0][0]) if _has_fields(element)]


def _has_fields(element: Element) -> bool:
    return len(element) + len(element.attrib) > 2


def _xml_record(element: Element, prefix: str = "") -> Record:
    record = {prefix + name: value for name, value in element.attrib.items()}
    for child in element:
        if child.tag == "Point":  # KML: longitude, latitude, height
            record["geometry"] = f"POINT ({child.findtext('coordinates', '').replace(',', ' ').strip()})"
        elif child.tag == "ExtendedData":
            record |= {
                data.attrib["name"]: "".join(data.itertext()) for data in child.iterfind(".//*[@name]")
            }
        elif len(child):
            record |= _xml_record(child, f"{prefix}{child.tag}.")
        else:
            record[prefix + child.tag] = child.text or ""
    return record
