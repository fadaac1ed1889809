from pyretic.lib.corelib import *
from pyretic.lib.std import *
from pyretic.lib.query import *


def main():
    talkers = count_packets(1, ["srcip"])
    volume = count_bytes(1, ["dstport"])
    return identity + talkers + volume
