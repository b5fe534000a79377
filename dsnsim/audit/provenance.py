"""What made a run, and so which of its figures can be worked out again."""

from dsnsim.audit.findings import Findings
from dsnsim.core.folders import FORMAT_VERSION
from dsnsim.core.release import versions
from dsnsim.results.formats import format_of
from dsnsim.results.result import Result
from dsnsim.scenario.keys.network import PATHS, PROTOCOLS
from dsnsim.solvers.catalogue import BUILT_IN
from dsnsim.solvers.registry import built_in

_FORMAT_1_RELEASE = "0.1.0"


class Provenance:
    """The release, the machine and the kinds of code that made a run."""

    def __init__(self, result: Result, findings: Findings) -> None:
        stored, settings = result.summary.get("versions"), result.scenario.settings
        stored = stored if isinstance(stored, dict) else {}
        self.release = stored.get("dsnsim")
        self.format = format_of(result.summary)
        self.is_this_release = self.release == versions()["dsnsim"]
        self.differences = [name for name, version in versions().items() if stored.get(name) != version]
        table = settings.solvers.get(settings.policy.solver, {})
        origin = table.get("solver", settings.policy.solver)
        self.is_built_in = isinstance(origin, str) and origin in BUILT_IN
        self.may_hold_covers = not self.is_built_in or built_in(origin).gives_holds(settings)
        network = settings.network
        self.has_own_protocol = network is not None and network.routing not in (*PATHS, *PROTOCOLS)
        self.has_own_process = settings.has_processes
        self.has_unrecorded_holds = self.may_hold_covers and not self.format.records_holds
        self.goes_by_the_clock = table.get("time_limit") is not None

        format_version = result.summary.get("format_version")
        if not isinstance(self.release, str) or (self.is_this_release and stored.keys() != versions().keys()):
            findings.add("summary: versions does not say what made the run")
        elif (
            format_version not in range(1, FORMAT_VERSION + 1)
            or (format_version == 1) != (self.release == _FORMAT_1_RELEASE)
            or (self.is_this_release and format_version != FORMAT_VERSION)
        ):
            findings.add(f"summary: dsnsim {self.release} does not write format {format_version}")
