"""The reduced model of Great Britain's transmission grid: 29 buses and 99 circuits.

The electrical data are by Belivanis and Bell, University of Strathclyde, and come with pandapower.
The positions that come with them are schematic, so each bus is placed here at the substation that
it stands for.
"""

import numpy as np
from pandapower import pandapowerNet

from galegrid.networks.geometry import point_geo

_SUBSTATIONS = {
    "Beauly": (-4.5, 57.5),
    "Peterhead": (-1.8, 57.5),
    "Errochty": (-4.1, 56.7),
    "Denny": (-3.7, 56.1),
    "Neilston": (-4.4, 55.8),
    "Strathaven": (-3.9, 55.8),
    "Torness": (-2.5, 55.9),
    "Eccles": (-2.2, 55.7),
    "Harker": (-2.8, 54.9),
    "Stella West": (-1.7, 55.0),
    "Penwortham": (-2.7, 53.8),
    "Deeside": (-3.1, 53.2),
    "Daines": (-2.2, 53.4),
    "Thorpe Marsh": (-1.4, 53.5),
    "Drax": (-1.0, 53.8),
    "Keadby": (-0.7, 53.5),
    "Ratcliffe": (-1.1, 52.9),
    "Feckenham": (-2.0, 52.3),
    "Walpole": (0.2, 52.7),
    "Bramford": (1.2, 52.1),
    "Pelham": (0.2, 52.0),
    "Sundon": (-0.6, 52.0),
    "Melksham": (-2.2, 51.4),
    "Bramley": (-1.0, 51.3),
    "London": (-0.1, 51.5),
    "Kemsley": (0.8, 51.4),
    "Sellindge": (1.1, 51.1),
    "Lovedean": (-1.0, 50.9),
    "South West": (-2.3, 51.0),
}


def gb29_net() -> pandapowerNet:
    """Return pandapower's reduced GB network, with each bus named and placed on the map."""
    from pandapower.networks import GBreducednetwork

    net = GBreducednetwork()
    net.bus["name"] = list(_SUBSTATIONS)
    net.bus["geo"] = point_geo(*np.array(list(_SUBSTATIONS.values())).T)
    return net
