from pyretic.lib.corelib import *
from pyretic.lib.std import *


def main():
    while True:
        pass
