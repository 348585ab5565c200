import pytest

from tests.running.processes import Launched


@pytest.fixture
def start(tmp_path):
    runs = []

    def start(*arguments, port=0, **environment):
        run = Launched(
            [*arguments, "--port", str(port)],
            folder=tmp_path / "data",
            output=tmp_path / f"output-{len(runs)}",
            environment=environment,
        )
        runs.append(run)
        return run

    yield start
    for run in runs:
        run.process.terminate()
        run.exit_status()


@pytest.fixture
def external(tmp_path):
    """The stand-ins never connect, so these addresses need no servers."""
    return {"DATABASE_URL": f"postgresql:///ours?host={tmp_path}", "REDIS_URL": f"unix://{tmp_path}/ours"}
