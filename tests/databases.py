from contextlib import contextmanager

from django.db import connection


@contextmanager
def another_database(template):
    original = connection.settings_dict["NAME"]

    def administer(statement):
        connection.close()
        with connection._nodb_cursor() as cursor:
            cursor.execute(statement)

    administer(f'CREATE DATABASE other TEMPLATE "{template}"')
    connection.settings_dict["NAME"] = "other"
    try:
        yield
    finally:
        administer("DROP DATABASE other WITH (FORCE)")
        connection.settings_dict["NAME"] = original
