"""Several tunnel detectors side by side, in SNAP's released form."""
from snap.lang import *


def detector(host, number):
    score, flagged = "score%d" % number, "flagged%d" % number
    count = Increment(score, ["dstip"], 1) >> if_(
        matchState(score, ["dstip"], [number]), setState(flagged, ["dstip"], [True])
    )
    return if_(match(dstip=host, srcport=53), count)


def detectors(ports, copies):
    guarded = "10.0.0.%d" % ports[-1]
    return parallel([detector(guarded, number) for number in range(1, copies + 1)])
