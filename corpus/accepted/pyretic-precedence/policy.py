from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main():
    return match(inport=1) >> fwd(2) + match(inport=2) >> fwd(1)
