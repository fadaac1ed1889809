from pyretic.lib.corelib import *


def main():
    return (match(inport=1) >> fwd(2)) + (match(inport=2) >> fwd(1))
