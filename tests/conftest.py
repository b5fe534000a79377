import pytest
from hypothesis import HealthCheck, Phase, settings

import dsnsim
from dsnsim.cli import exit_status
from dsnsim.scenario.builder import build_site

settings.register_profile(
    "seeded",
    derandomize=True,
    phases=[Phase.explicit, Phase.generate, Phase.shrink],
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


@pytest.fixture
def scenario_of(tmp_path):
    """A scenario around the contents of its files. Keys use __ for the dot."""

    def make(sensors="id,x,y\na,0,0\n", targets=None, *, log=None, curve=None, trace=None, coverage=None, **values):
        def saved(name, content):
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
            return {"file": str(tmp_path / name)}

        document = {"sensors": {"range": 5}, "targets": {}}
        if sensors is not None:
            document["sensors"] |= saved("nodes.csv", sensors)
            document["targets"] = saved("spots.csv", targets or sensors)
        if coverage is not None:
            document["coverage"] = saved("sight.csv", coverage)
        if log is not None:
            document["failures"] = [{"kind": "log", **saved("log.csv", log)}]
        if curve is not None:
            document["failures"] = [{"kind": "survival", **saved("curve.csv", curve)}]
        if trace is not None:
            document |= {"harvest": {"kind": "trace", **saved("sun.csv", trace)}, "stop": {"horizon": "1 d"}}
        return dsnsim.load(document, {key.replace("__", "."): value for key, value in values.items()})

    return make


@pytest.fixture
def site_of(scenario_of):
    return lambda *files, **values: build_site(scenario_of(*files, **values))
