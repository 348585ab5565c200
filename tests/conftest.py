import fcntl
import os
import shutil

import pytest
import time_machine
from django.conf import settings
from django.db import connection, connections

from apps.core import bus, clock
from mtsoffice import embedded, preparation
from mtsoffice.data_dir import DataDir
from tests.process import Sandbox
from tests.world import START, World

os.environ.pop("DJANGO_SETTINGS_MODULE", None)


@pytest.fixture(scope="session")
def django_db_setup(django_test_environment, django_db_blocker):
    """One sandbox, seeded as `demo` seeds it. Each test's changes are rolled back."""
    try:
        with embedded.running(DataDir(settings.DATA_DIR), durable=False):
            with django_db_blocker.unblock(), time_machine.travel(START, tick=False):
                preparation.prepare(sandbox=True)
            yield
            with django_db_blocker.unblock():
                connections.close_all()
    finally:
        shutil.rmtree(settings.DATA_DIR, ignore_errors=True)


def _frozen_world():
    # Real time stands still, so a limit can be tried on its very last microsecond.
    with time_machine.travel(START, tick=False):
        clock.forget()
        bus.client().flushdb()
        yield World()
    clock.forget()


@pytest.fixture
def world(db):
    yield from _frozen_world()


@pytest.fixture
def committing_world(django_db_setup, django_db_blocker):
    """A copy of the database, for tests whose threads must see each other's commits."""
    original = connection.settings_dict["NAME"]

    def administer(statement):
        connection.close()
        with connection._nodb_cursor() as cursor:
            cursor.execute(statement)

    with django_db_blocker.unblock():
        administer(f'CREATE DATABASE race TEMPLATE "{original}"')
        connection.settings_dict["NAME"] = "race"
        try:
            yield from _frozen_world()
        finally:
            administer("DROP DATABASE race WITH (FORCE)")
            connection.settings_dict["NAME"] = original


@pytest.fixture(scope="session")
def seeded(tmp_path_factory):
    """A stopped demo's data folder. Seeding is slow, so every test process copies the same one."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "seeded"
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "done").exists():
            with Sandbox(folder, "--quiet-market"):
                (folder / "done").touch()
    return folder / "data"


@pytest.fixture(scope="module")
def sandbox(tmp_path_factory, seeded):
    """`mtsoffice demo --quiet-market`, with all its real processes."""
    with Sandbox(tmp_path_factory.mktemp("sandbox"), "--quiet-market", copy_of=seeded) as running:
        yield running
