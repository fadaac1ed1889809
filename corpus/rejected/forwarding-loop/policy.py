from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main():
    return if_(match(dstport=80), fwd(2), fwd(1))
