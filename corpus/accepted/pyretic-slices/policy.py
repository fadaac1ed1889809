from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main(net):
    """Two tenants, one of them two views deep, and a monitor that shares the network."""
    web, mail, monitor = isolate(net), isolate(net), share(net)
    clockwise = parallel([match(switch=n) & fwd(1 if n == 3 else 2) for n in (1, 2, 3)])
    web.policy = if_(ingress_network(), match(dstport=80)) >> clockwise
    one_big_switch(one_big_switch(mail)).policy = match(dstport=25) & fwd(2)
    entering = count_packets(1)
    monitor.policy = ingress_network() & entering
