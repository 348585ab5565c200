"""Lets an action's form read an API request, and describe itself in the OpenAPI schema."""

from typing import Any

from django import forms
from django.http import QueryDict
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request

from apps.core.actors import Actor, actor_of
from apps.core.errors import Invalid
from apps.core.forms import ActionForm, MonthField, RowsField, WordsField


def _problem(field: forms.Field, value: object) -> str:
    """Forms turn anything into text, which would store a JSON object's spelling as a reason."""
    if value is None:
        return ""
    if isinstance(field, forms.BooleanField):
        return "" if isinstance(value, bool) or value in ("true", "false") else "Send true or false."
    if isinstance(field, forms.MultipleChoiceField):
        flat = isinstance(value, list) and all(isinstance(item, str) for item in value)
        return "" if flat else "Send a list of strings."
    if isinstance(field, forms.DateField) and not isinstance(value, str):
        return "Send a date as a string, such as 2026-03-02."
    if isinstance(field, forms.DateTimeField) and not isinstance(value, str):
        return "Send a time as a string, such as 2026-03-02T14:30:00+01:00."
    if isinstance(field, forms.TimeField) and not isinstance(value, str):
        return "Send a time as a string, such as 08:15."
    if isinstance(field, RowsField) and isinstance(value, dict):
        return f"Send a list of objects with the fields {', '.join(field.columns)}."
    if getattr(field, "takes_lists", False) and isinstance(value, list):
        return ""
    return "Send a string or a number." if isinstance(value, bool | list | dict) else ""


def read(form_class: type[ActionForm], request: Request, record: object = None) -> dict[str, Any]:
    return clean(form_class, request.data, actor_of(request), record, request.FILES)


def clean(
    form_class: type[ActionForm], sent: object, actor: Actor, record: object = None, files: Any = None
) -> dict[str, Any]:
    """The cleaned inputs. A field that is left out keeps the value that its page would start with."""
    if not isinstance(sent, dict):
        raise Invalid("Send a JSON object.")
    blank = form_class(actor=actor, record=record)
    if isinstance(sent, QueryDict) and any(name.startswith(("{", "[")) for name in sent):
        raise Invalid("This looks like JSON. Send it with `Content-Type: application/json`.")
    # A misspelt field would otherwise be a success that changed nothing.
    known = f"This is not a field here. The fields are: {', '.join(blank.fields) or 'none'}."
    data, problems = {}, {name[:60]: [known] for name in list(sent)[:100] if name not in blank.fields}
    for name, field in blank.fields.items():
        if name in sent:
            several = isinstance(sent, QueryDict) and isinstance(
                field, forms.MultipleChoiceField | WordsField
            )
            data[name] = sent.getlist(name) if several else sent[name]  # type: ignore[attr-defined]
            if problem := _problem(field, data[name]):
                problems[name] = [problem]
        elif (initial := blank[name].initial) is not None:
            data[name] = initial
    if problems:
        raise ValidationError(problems)
    form = form_class(data, files, actor=actor, record=record)
    if not form.is_valid():
        raise ValidationError({name: list(map(str, texts)) for name, texts in form.errors.items()})
    return form.cleaned_data


def _describe(field: forms.Field) -> serializers.Field[Any, Any, Any, Any]:
    shared: dict[str, Any] = {
        "required": field.required and field.initial is None,
        "help_text": f"{field.label}. {field.help_text}".strip(),
    }
    if isinstance(field, forms.ModelChoiceField):
        named = field.to_field_name or isinstance(field.queryset.model._meta.pk.formfield(), forms.CharField)  # type: ignore[union-attr]
        return serializers.CharField(**shared) if named else serializers.IntegerField(**shared)
    if isinstance(field, RowsField):
        shared["help_text"] += f" Each row has the fields {', '.join(field.columns)}."
        return serializers.ListField(child=serializers.DictField(), **shared)
    if isinstance(field, MonthField):
        return serializers.CharField(**shared)
    if isinstance(field, forms.MultipleChoiceField | WordsField):
        return serializers.ListField(child=serializers.CharField(), **shared)
    if isinstance(field, forms.ChoiceField) and (values := [value for value, _ in field.choices if value]):  # type: ignore[union-attr,misc]
        return serializers.ChoiceField(values, **shared)
    if isinstance(field, forms.DecimalField):
        return serializers.DecimalField(field.max_digits, field.decimal_places, **shared)
    for kind, described in (
        (forms.BooleanField, serializers.BooleanField),
        (forms.IntegerField, serializers.IntegerField),
        (forms.DateField, serializers.DateField),
        (forms.DateTimeField, serializers.DateTimeField),
        (forms.FileField, serializers.FileField),
    ):
        if isinstance(field, kind):
            return described(**shared)
    return serializers.CharField(max_length=getattr(field, "max_length", None), **shared)


def schema(name: str, form_class: type[ActionForm]) -> type[serializers.Serializer[Any]] | None:
    fields = {field_name: _describe(field) for field_name, field in form_class.base_fields.items()}
    return type(name, (serializers.Serializer,), fields) if fields else None
