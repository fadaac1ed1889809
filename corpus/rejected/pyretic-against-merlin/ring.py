from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main():
    return match(dstip="10.0.0.3") >> if_(match(switch=3), fwd(1), fwd(2))
