from pyretic.lib.corelib import *
from pyretic.lib.std import *
from pyretic.lib.query import *


def main():
    web = count_packets(interval=1)
    volume = count_bytes(interval=0.5)
    logins = packets(limit=1, group_by=["srcip"])
    watch = (match(dstport=80) >> (web + volume)) + (match(dstport=22) >> logins)
    return (match(switch=2) >> watch) + flood()
