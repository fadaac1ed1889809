from pyretic.lib.corelib import *
from pyretic.lib.std import *

virtual_field(name="tenant", values=["red", "blue"], type="string")


def main():
    label = if_(match(srcip="10.0.0.1"), modify(tenant="red"), modify(tenant="blue"))
    hide = push(dstport=0)
    at_first = (match(switch=1) & (label >> hide >> fwd(2))) | (match(switch=3) & (label >> hide >> fwd(3)))
    deliver = (match(tenant="red") & (pop("dstport") >> fwd(1))) | (match(tenant="blue") & fwd(1))
    return at_first | (match(switch=2) & deliver)
