"""The built-in solvers, listed without importing them."""

from typing import NamedTuple

PLUG_IN_GROUP = "dsnsim.solvers"


class Entry(NamedTuple):
    """Where a built-in solver is, and what it does."""

    home: str
    summary: str


BUILT_IN = {
    "planner": Entry("planning.planner:Planner", "Longest lifetime, by column generation"),
    "local-search": Entry("search.local_search:LocalSearch", "Cheapest cover, priced by scarce energy"),
    "exact": Entry("planning.exact:Exact", "Cheapest cover as a MILP, with a proof or a gap"),
    "greedy": Entry("papers.greedy:Greedy", "Critical-target greedy (Gil and Han)"),
    "mscd-ga": Entry("papers.mscd_ga:MscdGa", "GA over whole schedules (Gil and Han)"),
    "priority-ga": Entry("papers.priority_ga:PriorityGa", "GA for priority coverage (Wang, Niu and Shen)"),
    "kcover-ga": Entry("papers.kcover_ga:KcoverGa", "Target-oriented GA for k-coverage (Alibeiki and others)"),
    "gama": Entry("papers.gama:Gama", "GA for connected k-coverage of an area (Zaidi and others)"),
    "sdd-iga": Entry("papers.sdd_iga:SddIga", "GA with continuous headings for Q-coverage (Hanh and others)"),
    "cgkca": Entry("papers.cgkca:Cgkca", "Baseline: greedy by benefit (Malek and others)"),
    "sga": Entry("papers.sdd_iga:Sga", "Baseline: sdd-iga with plain operators"),
    "dsga": Entry("papers.kcover_ga:Dsga", "Baseline: kcover-ga ranked by QBI (Mottaki and others)"),
    "random": Entry("papers.sessions:RandomCover", "Baseline: a random minimal cover"),
    "all-on": Entry("papers.all_on:AllOn", "Baseline: no scheduling, every sensor active"),
}
