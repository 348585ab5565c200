"""Real PostgreSQL and Valkey from wheels, on Unix sockets inside a private folder."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from mtsoffice.data_dir import DataDir
from mtsoffice.embedded import valkey
from mtsoffice.embedded.postgres import Postgres
from mtsoffice.supervisor import Failed, Program, Supervisor

START_SECONDS = 300  # Recovery after a crash may have much of the log to replay.


@contextmanager
def running(data_dir: DataDir, *, durable: bool = True) -> Iterator[None]:
    """Both servers, for as long as the block lasts. Without `durable`, PostgreSQL does not fsync."""
    with data_dir.claimed(), servers(Supervisor(data_dir), data_dir, durable=durable):
        yield


@contextmanager
def servers(
    supervisor: Supervisor,
    data_dir: DataDir,
    *,
    database: bool = True,
    redis: bool = True,
    durable: bool = True,
) -> Iterator[None]:
    """Start the chosen servers in a claimed folder. At the end, stop all that the supervisor runs."""
    with ExitStack() as files:
        try:
            if database:
                postgres = Postgres(data_dir, files, durable=durable)
                postgres.ensure_cluster(supervisor)
                _start(supervisor, postgres.program(), postgres.answers)
                postgres.ensure_database()
            if redis:
                _start(supervisor, valkey.program(data_dir), lambda: valkey.answers(data_dir))
            yield
        finally:
            supervisor.stop()


def _start(supervisor: Supervisor, program: Program, answers: Callable[[], bool]) -> None:
    (child,) = supervisor.start(program)

    def is_up() -> bool:
        # A server that cannot start once will not start on a second try, so say why now.
        if child.has_ended():
            raise child.failure()
        return answers()

    if not supervisor.watch(is_up, seconds=START_SECONDS, except_for=child):
        raise Failed(f"{program.name} did not answer within {START_SECONDS} s. See {child.log}.")
