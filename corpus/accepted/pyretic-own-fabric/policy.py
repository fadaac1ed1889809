from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main(net):
    """A virtual hub whose traffic is carried clockwise by a fabric of its own."""
    switches = [1, 2, 3]
    hub = abstract(net)
    hub.topology = Topology({1: switches})
    hub.ingress_policy = parallel([match(switch=n, inport=1) & push(vswitch=1, vinport=n) for n in switches])
    arrived = union([match(switch=n, voutport=n) for n in switches])
    hub.physical_policy = if_(arrived, fwd(1), fwd(2))
    hub.egress_policy = if_(match(outport=1), pop("vswitch", "vinport", "voutport"))
    hub.policy = match(dstport=80) & flood()
