"""A site to its `Links`: the pairs in range and in sight, and what the link model says of each."""

import numpy as np
from scipy.spatial import cKDTree

from dsnsim.core.arrays import Ints, row_starts
from dsnsim.core.errors import InputError
from dsnsim.coverage.geometry import RANGE_SLACK, spread_sample
from dsnsim.coverage.occlusion import occlusion_of_links
from dsnsim.models import catalogue
from dsnsim.models.link import Hops, Pairs, hops_of
from dsnsim.network.links import BASE, Graph, Links, Traffic
from dsnsim.network.stations import last_hops
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.site.arrays import Site


def build_links(scenario: Scenario, site: Site) -> Links:
    network, xy, model = scenario.settings.network, site.sensors.xy, catalogue.link_model(scenario)
    size = len(xy)
    if network is None:
        graph = Graph(np.zeros(size + 1, np.int64), np.zeros(0, np.int64), np.ones(size, np.bool_))
        nothing = np.zeros(size)
        return Links(graph, np.zeros(0), nothing, xy, Hops(nothing, nothing, np.ones(size), nothing), model)
    joins_every_pair = network.has_protocol and not network.range
    if joins_every_pair and not getattr(model, "by_distance_alone", False):
        raise InputError(f"{scenario.name}: this link model needs network.range under a protocol. Add it.")
    _, base_distance_m, at_base = last_hops(scenario.settings, site)
    sender, neighbour = _pairs_in_reach(scenario, site)
    length_m = np.hypot(xy[sender, 0] - xy[neighbour, 0], xy[sender, 1] - xy[neighbour, 1])
    ends = np.append(sender, np.arange(size)), np.append(neighbour, np.full(size, BASE))
    hops = hops_of(model, Pairs(np.append(length_m, base_distance_m), *ends))
    is_cut = not (delivers := hops.delivery > 0).all()
    if is_cut:  # a link must work both ways
        kept = delivers[: len(sender)] & delivers[np.argsort(neighbour, kind="stable")]
        hops = Hops(*(part[np.append(kept, np.ones(size, np.bool_))] for part in hops))
        at_base = at_base & delivers[len(sender) :]
        sender, neighbour, length_m = sender[kept], neighbour[kept], length_m[kept]
    return Links(
        Graph(row_starts(sender, size), neighbour, at_base),
        length_m,
        base_distance_m,
        xy,
        hops,
        model,
        _traffic_of(scenario, site),
        network.routing,
        network.has_protocol,
        joins_every_pair,
        may_be_blocked=scenario.settings.blocks_links or is_cut,
    )


def _pairs_in_reach(scenario: Scenario, site: Site) -> tuple[Ints, Ints]:
    """Each both ways, in order of sender and then receiver."""
    settings, xy, pairs = scenario.settings, site.sensors.xy, np.empty((0, 2), np.int64)
    if (network := settings.network) is not None and network.routing != "direct" and network.range is not None:
        tree, reach_m = cKDTree(xy, balanced_tree=False), network.range * RANGE_SLACK
        degree = tree.query_ball_point(xy[spread_sample(len(xy))], reach_m, return_length=True).mean() - 1
        cause = f"{scenario.name}: network.range = {network.range:g} m makes about {{}} links"
        settings.limits.enforce("links", degree * len(xy) / 2, cause, "Shorten the range")
        pairs = tree.query_pairs(reach_m, output_type="ndarray").astype(np.int64)
        if (landscape := site.landscape) is not None and settings.blocks_links:
            pairs = pairs[
                occlusion_of_links(settings, landscape).between(landscape.sensors, landscape.sensors)(*pairs.T)
            ]
    ends = np.concatenate([pairs[:, 0] * len(xy) + pairs[:, 1], pairs[:, 1] * len(xy) + pairs[:, 0]])
    return np.divmod(np.sort(ends), len(xy))


def _traffic_of(scenario: Scenario, site: Site) -> Traffic | None:
    settings, relaying_w = scenario.settings, site.sensors.relaying_w
    if settings.bit_rate is None and not relaying_w.any():
        return None
    return Traffic(settings.bit_rate or 0.0, settings.fusing_j, relaying_w)
