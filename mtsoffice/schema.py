"""Gives a database today's tables."""

import pgtrigger
from django.apps import apps
from django.core.management import call_command
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from apps.core import locks


def _create(executor: MigrationExecutor) -> None:
    """Straight from the models, which is five times as fast. A test holds this equal to the migrations."""
    with connection.schema_editor(atomic=False) as editor:
        for model in apps.get_models():
            editor.create_model(model)
    pgtrigger.install()
    executor.recorder.ensure_schema()
    migration = executor.recorder.Migration
    migration.objects.bulk_create(migration(app=app, name=name) for app, name in executor.loader.graph.nodes)


def bring_up_to_date() -> None:
    with transaction.atomic():
        locks.hold("prepare")
        executor = MigrationExecutor(connection)
        if not connection.introspection.table_names():
            _create(executor)
            return
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        call_command("migrate", verbosity=0, skip_checks=True)
