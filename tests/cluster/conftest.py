import pytest

from tests.cluster.standins import StandIn


@pytest.fixture
def standin(tmp_path, monkeypatch):
    """Puts the commands of a kind of queue on the path, and ends its jobs after the test."""
    made = []
    monkeypatch.chdir(tmp_path)

    def standin(kind="slurm"):
        made.append(StandIn(tmp_path / "queue", kind))
        monkeypatch.setenv("PATH", made[-1].path)
        return made[-1]

    yield standin
    for queue in made:
        for job in queue.live:
            queue.kill(job)
