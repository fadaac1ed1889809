from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main():
    return match(dstprot=80) >> fwd(1)
