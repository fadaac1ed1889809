from pyretic.lib.corelib import *
from pyretic.lib.std import *

LAN, GATE, WAN = 100, 101, 102
ROUTER_MAC = "02:00:00:00:00:99"


def main(net):
    """One switch is split into three: a hub for h1 and h2, a router, and a filter in front of h3."""
    split = abstract(net)
    topology = Topology({LAN: [1, 2, 3], GATE: [1, 2], WAN: [1, 2]})
    topology.add_link(LAN, GATE, 3, 1)
    topology.add_link(GATE, WAN, 2, 1)
    split.topology = topology
    split.vmap = {(LAN, 1): (1, 1), (LAN, 2): (1, 2), (WAN, 2): (1, 3)}

    outbound = match(inport=1, dstip="10.0.0.3") >> fwd(2)
    inbound = match(inport=2) >> fwd(1)
    router = modify(srcmac=ROUTER_MAC) >> (outbound + inbound)
    guard = ~match(dstport=23) >> (xfwd(1) + xfwd(2))
    split.policy = (match(switch=LAN) & flood()) | (match(switch=GATE) & router) | (match(switch=WAN) & guard)
