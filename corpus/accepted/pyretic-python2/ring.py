from pyretic.lib.corelib import *
from pyretic.lib.std import *


def clockwise(size):
    policy = drop
    for n in xrange(1, size + 1):
        for host in range(1, size + 1):
            policy += match(switch=n, dstip="10.0.0.{}".format(host)) >> modify(port=1 if host == n else 2)
    return policy
