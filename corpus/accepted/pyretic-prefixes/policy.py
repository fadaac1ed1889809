from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main():
    return (match(dstip="10.0.0.0/8") >> fwd(1)) + (match(dstip=IPPrefix("10.1.0.0/16")) >> fwd(2))
