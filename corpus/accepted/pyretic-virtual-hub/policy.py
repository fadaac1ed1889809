from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main(net):
    """The three switches act as one, whose ports 7 and 8 are those of h1 and h3."""
    hub = abstract(net)
    hub.vmap = {(1, 7): (1, 1), (1, 8): (3, 1)}
    hub.policy = flood()
