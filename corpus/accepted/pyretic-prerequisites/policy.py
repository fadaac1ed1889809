from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main():
    return if_(match(protocol=1), drop, fwd(1))
