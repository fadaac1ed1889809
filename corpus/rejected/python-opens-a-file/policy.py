from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main():
    return match(dstip=open("hosts.txt").read())
