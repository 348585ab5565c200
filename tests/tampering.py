from django.db import connection


def tamper(statement):
    """Runs SQL with the triggers off, as only a database superuser could."""
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL session_replication_role = replica")
        cursor.execute(statement)
