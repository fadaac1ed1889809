from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main():
    return if_(match(dstip="10.0.0.100"), if_(match(srcip="10.0.0.1"), modify(dstip="10.0.0.2"), modify(dstip="10.0.0.4")))
