from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main():
    ipv4 = match(ethtype=IP_TYPE, dstip="0.0.0.0/0") >> modify(dstip="10.0.0.1") >> fwd(1)
    replies = match(ethtype=ARP_TYPE) >> ~match(protocol=1) >> modify(dstip="10.0.0.3") >> fwd(3)
    return ipv4 + replies
