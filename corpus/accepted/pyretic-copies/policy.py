from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main():
    one_rewritten = fwd(3) + (modify(dstip="1.2.3.4") >> fwd(2))
    both_rewritten = (modify(vlan=1) >> fwd(2)) + (modify(srcmac="02:00:00:00:00:09") >> fwd(3))
    return if_(match(dstport=80), one_rewritten, both_rewritten)
