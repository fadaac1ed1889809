from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main(net):
    view = abstract(net)
    view.vmap = {(1, 1): (1, 9)}
    view.policy = flood()
