from django.core.management import call_command
from django.db import connection

from tests.databases import another_database

# Django's groups and permissions are not used.
SHAPE = """
    SELECT table_name::text, column_name || ' ' || udt_name || ' ' || is_nullable || ' ' || is_identity
        || concat_ws('/', character_maximum_length, numeric_precision, numeric_scale, column_default)
    FROM information_schema.columns WHERE table_schema = 'public' AND table_name NOT LIKE 'auth%'
    UNION ALL SELECT conrelid::regclass::text, pg_get_constraintdef(oid)
    FROM pg_constraint WHERE connamespace = 'public'::regnamespace
    UNION ALL SELECT tablename::text, regexp_replace(indexdef, 'INDEX \\S+', 'INDEX')
    FROM pg_indexes WHERE schemaname = 'public'
    UNION ALL SELECT tgrelid::regclass::text, pg_get_triggerdef(oid) || pg_get_functiondef(tgfoid)
    FROM pg_trigger WHERE NOT tgisinternal
    UNION ALL SELECT app::text, name FROM django_migrations
"""


def shape():
    with connection.cursor() as cursor:
        cursor.execute(SHAPE)
        return set(cursor.fetchall())


def test_a_new_database_is_what_the_migrations_would_make(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock():
        created = shape()
        with another_database("template0"):
            call_command("migrate", verbosity=0, skip_checks=True)
            assert shape() == created
    assert len(created) > 1_000
