from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main():
    return if_(match(dstip="10.0.0.9"), modify(dstip="10.0.0.2"))
