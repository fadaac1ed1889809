from pyretic.lib.corelib import *
from pyretic.lib.std import *


class blocker(DynamicPolicy):
    def __init__(self):
        super(blocker, self).__init__()
        self.query = packets()
        self.query.register_callback(self.block)
        self.policy = flood() + self.query

    def block(self, packet):
        self.policy = ~match(srcip=packet["srcip"]) >> self.policy


def main():
    return blocker()
