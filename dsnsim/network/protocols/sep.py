"""SEP (Smaragdakis, Matta and Bestavros, 2004), by the rules of its authors' script."""

from dsnsim.core.arrays import Floats
from dsnsim.network.protocols.interface import Network
from dsnsim.network.protocols.leach import Leach


class Sep(Leach):
    """LEACH, in which a sensor leads the more often the more energy it began with."""

    def chances(self, network: Network) -> Floats:
        return self.params.heads * network.initial_charge_j / (network.initial_charge_j.mean() or 1.0)
