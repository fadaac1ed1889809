from pyretic.lib.corelib import *
from pyretic.lib.std import *
from ring import clockwise

print "loading"


def main(blocked="22,23"):
    ports = [int(port) for port in blocked.split(",")]
    firewall = ~union([match(dstport=port) for port in ports])
    return firewall >> clockwise(3)
