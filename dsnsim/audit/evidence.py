"""What the checks on the policy all work from."""

from typing import NamedTuple

from dsnsim.audit.covers import Covers
from dsnsim.audit.findings import Findings
from dsnsim.audit.handovers import HandoverCheck
from dsnsim.audit.log import Log
from dsnsim.audit.provenance import Provenance
from dsnsim.results.replay import Replay
from dsnsim.results.result import Result


class Evidence(NamedTuple):
    """A run, its replay, and the checks that others lean on."""

    result: Result
    replay: Replay
    log: Log
    findings: Findings
    provenance: Provenance
    covers: Covers
    handovers: HandoverCheck
