"""Loads policy.py by the steps of NetASM's soft switch, and runs each "PORT HEX" line through it."""

import json
import sys

import policy
from bitstring import BitArray
from netasm.netasm import cost, optimize, validate
from netasm.netasm.core import Field, Size, Value
from netasm.netasm.core.common import bitmap_to_ports, ports_to_bitmap
from netasm.netasm.core.execute import single_process as execute

PORTS = 64

program = policy.main()
validate.type_check.type_check_Policy(program, PORTS)
cost.cost_Policy(program)
program = optimize.optimize_Policy(program)
tables = execute.ExecuteDecls(program.decls).tables

for line in iter(sys.stdin.readline, ""):
    port, digits = line.split()
    state = execute.State(execute.Header(), execute.Packet())
    state.packet.append(BitArray(hex=digits))
    for name, value, size in [
        ("inport_bitmap", ports_to_bitmap(int(port)), PORTS),
        ("outport_bitmap", 0, PORTS),
        ("bit_length", len(state.packet), 32),
        ("DRP", 0, 1),
        ("CTR", 0, 1),
    ]:
        state.header[Field(name)] = Value(value, Size(size))
    state.pc = 0
    state = execute.execute(program.code, tables, state)
    ports = bitmap_to_ports(state.header[Field("outport_bitmap")].value)
    print(json.dumps([ports, list(bytearray(state.packet.bytes))]))
    sys.stdout.flush()
