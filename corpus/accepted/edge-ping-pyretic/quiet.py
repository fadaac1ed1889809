from pyretic.lib.corelib import *


def main():
    return ~match(ethtype=0x800, protocol=1, srcport=8)
