import pytest
from hypothesis import HealthCheck, Phase, settings

from dsnsim.cli import exit_status

settings.register_profile(
    "seeded",
    derandomize=True,
    phases=[Phase.explicit, Phase.generate],
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run a command in a scratch folder; returns its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = exit_status([str(argument) for argument in arguments])
        return status, *capfd.readouterr()

    return run
