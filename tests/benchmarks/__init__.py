"""Benchmarks borrow the tests' helpers, which import the models."""

import os

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "mtsoffice.settings"
django.setup()
del os.environ["DJANGO_SETTINGS_MODULE"]
