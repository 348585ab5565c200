"""Turns an uploaded file into typed entries. The markets' rules are judged elsewhere."""

from apps.imports.reading.fields import FIELDS, Field
from apps.imports.reading.files import entries, survey
from apps.imports.reading.results import Entry, Survey

__all__ = ["FIELDS", "Entry", "Field", "Survey", "entries", "survey"]
