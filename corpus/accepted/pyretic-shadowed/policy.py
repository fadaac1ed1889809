from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main():
    return match(dstmac="02:00:00:00:00:02") >> match(switch=2, dstmac="02:00:00:00:00:02") >> fwd(1)
