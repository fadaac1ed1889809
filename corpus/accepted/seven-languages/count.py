from pyretic.lib.std import *

lookups = count_packets(interval=1)


def main():
    return identity + (match(protocol=17, dstport=53) >> lookups)
