"""A NetASM program, written by coder. The first rule of a table that matches wins."""

import json

from netasm.netasm import core  # type: ignore
from netasm.netasm.core import I, O, Op  # type: ignore

MYPY = False
if MYPY:
    from typing import Any, Dict, List, Tuple  # noqa: F401

TABLES = """
@tables@
"""

# Each field's width, the header that it is in, and its offset there, in bits.
PLACES = {
    "eth.dst": (48, "", 0), "eth.src": (48, "", 48), "eth.type": (16, "l2", 0),
    "vlan.pcp": (3, "tag", 16), "vlan.id": (12, "tag", 20),
    "arp.op": (16, "arp", 48), "arp.sender": (32, "arp", 112), "arp.target": (32, "arp", 192),
    "ip.dscp": (6, "ip", 8), "ip.proto": (8, "ip", 72), "ip.src": (32, "ip", 96), "ip.dst": (32, "ip", 128),
    "l4.src": (16, "l4", 0), "l4.dst": (16, "l4", 16), "tcp.flags": (12, "tcp", 100),
    "icmp.type": (8, "icmp", 0), "icmp.code": (8, "icmp", 8),
}
COMPARISONS = {"=": Op.Eq, "<": Op.Lt, ">": Op.Gt}
ABSENT = -1


class Assembler(object):
    """Collects blocks of instructions. NetASM checks every path through a block, so each is small."""

    def __init__(self, tables):  # type: (Dict[str, Any]) -> None
        self.tables = tables
        self.sizes = {}  # type: Dict[str, int]
        self.used = []  # type: List[str]
        self.code = []  # type: List[Any]
        self.blocks = []  # type: List[Any]
        self.decls = core.Decls(core.TableDecls())

    def operand(self, value, size=62):  # type: (Any, int) -> Any
        if isinstance(value, int):
            return O.Value(core.Value(value, core.Size(size)))
        name = str(value)
        if name not in ("inport_bitmap", "outport_bitmap", "bit_length"):
            self.sizes.setdefault(name, size + 2 if size == 62 else size)
            self.used += [name] * (name not in self.used)
        return O.Field(core.Field(name))

    def set(self, name, value):  # type: (str, Any) -> None
        self.code.append(I.LD(self.operand(name), self.operand(value)))

    def compute(self, name, left, operator, right):  # type: (str, Any, Any, Any) -> None
        self.code.append(I.OP(self.operand(name), self.operand(left), operator, self.operand(right)))

    def skip_if(self, left, comparison, right, label="end"):  # type: (Any, Any, Any, str) -> None
        self.code.append(I.BR(self.operand(left), comparison, self.operand(right), core.Label(label)))

    def label(self, name):  # type: (str) -> None
        """NetASM's flow graph loses a label that comes straight after a branch."""
        self.code += [I.ID(), I.LBL(core.Label(name))]

    def end(self):  # type: () -> None
        self.label("end")
        self.blocks.append((self.used, self.code))
        self.used, self.code = [], []

    def location(self, base, offset):  # type: (Any, int) -> Any
        self.compute("at", base, Op.Add, offset)
        location = core.Location(self.operand("at"))
        location.length = None  # NetASM's analyses read this, though its syntax has dropped it.
        return O.Location(location)

    def load(self, name, bits, base, offset):  # type: (str, int, Any, int) -> None
        narrow = "bits%d" % bits
        self.code.append(I.LD(self.operand(narrow, bits), self.location(base, offset)))
        self.set(name, narrow)

    def store(self, value, bits, base, offset):  # type: (Any, int, Any, int) -> None
        """A wide number fits no narrow field, so it goes through a row of a table."""
        narrow, table = self.operand("bits%d" % bits, bits), self.table("scratch", 1, 1)
        self.code.append(I.STt(table, self.operand(0), O.Operands_(self.operand(value))))
        self.code.append(I.LDt(O.Operands__(narrow), table, self.operand(0)))
        self.code.append(I.ST(self.location(base, offset), narrow))

    def table(self, name, columns, rows):  # type: (str, int, int) -> Any
        fields = core.TableFieldsCollection.SimpleFields()
        for column in range(columns):
            fields[core.Field("column%d" % column)] = core.Size(64)
        kind = core.TableTypeCollection.CAM if name.endswith("_keys") else core.TableTypeCollection.RAM
        self.decls.table_decls[core.TableId(name)] = core.Table(fields, core.Size(rows), kind)
        return core.TableId(name)

    def header(self, name, base, length):  # type: (str, Any, int) -> None
        """Reads the fields of a header, if the frame holds all of it."""
        self.compute("at", base, Op.Add, length)
        self.skip_if("at", Op.Gt, "bit_length")
        for field, (bits, header, offset) in sorted(PLACES.items()):
            if header == name:
                self.load(field, bits, base, offset)

    def expect(self, value, bits, base, offset):  # type: (int, int, Any, int) -> None
        self.compute("at", base, Op.Add, offset + bits)
        self.skip_if("at", Op.Gt, "bit_length")
        self.load("found", bits, base, offset)
        self.skip_if("found", Op.Neq, value)

    def tag(self):  # type: () -> None
        """Reads the tag at `l2`, if there is one, and steps over it."""
        for name, value in (("vlan.tagged", 0), ("vlan.id", ABSENT), ("vlan.pcp", ABSENT)):
            self.set(name, value)
        self.header("l2", "l2", 16)
        self.skip_if("eth.type", Op.Eq, 0x8100, "tagged")
        self.skip_if("eth.type", Op.Neq, 0x88a8)
        self.label("tagged")
        self.header("tag", "l2", 48)
        self.set("vlan.tagged", 1)
        self.set("tag", "l2")
        self.compute("l2", "l2", Op.Add, 32)
        self.end()

    def parse(self):  # type: () -> None
        for field in sorted(PLACES) + ["ip.frag"]:
            self.set(field, ABSENT)
        self.set("l2", 96)
        self.header("", 0, 112)
        self.end()
        self.tag()
        self.set("link.tag", "vlan.id")
        self.set("link.pcp", "vlan.pcp")
        self.end()
        self.tag()
        self.set("own.tagged", "vlan.tagged")
        self.set("own.id", "vlan.id")
        self.set("own.pcp", "vlan.pcp")
        self.outermost("link.tag", "link.pcp")
        self.header("l2", "l2", 16)
        self.end()
        self.snap()
        self.compute("ip", "l2", Op.Add, 16)
        self.end()
        self.skip_if("eth.type", Op.Neq, 0x0806)
        self.expect(0x000108000604, 48, "ip", 0)
        self.header("arp", "ip", 224)
        self.end()
        self.ipv4()
        transports = ((6, ["l4", "tcp"], 160), (17, ["l4"], 64), (1, ["icmp"], 64))
        for protocol, headers, length in transports:
            self.skip_if("ip.proto", Op.Neq, protocol)
            for field in sorted(name for name in PLACES if PLACES[name][1] in headers):
                self.set(field, 0)
            self.skip_if("ip.frag", Op.Eq, 2)
            self.skip_if("left", Op.Lt, length)
            if protocol == 6:
                self.load("found", 4, "l4", 96)
                self.skip_if("found", Op.Lt, 5)
                self.compute("found", "found", Op.Mul, 32)
                self.skip_if("left", Op.Lt, "found")
            for header in headers:
                self.header(header, "l4", length)
            self.set("whole", 1)
            self.end()

    def snap(self):  # type: () -> None
        """A length in the place of the type is followed by LLC, and then perhaps by SNAP with a type."""
        self.skip_if("eth.type", Op.Gt, 0x5ff)
        self.skip_if("eth.type", Op.Eq, ABSENT)
        self.set("eth.type", 0x5ff)
        self.compute("at", "l2", Op.Add, 80)
        self.skip_if("at", Op.Gt, "bit_length")
        self.expect(0xaaaa03000000, 48, "l2", 16)
        self.load("found", 16, "l2", 64)
        self.skip_if("found", Op.Lt, 0x600)
        self.set("eth.type", "found")
        self.compute("l2", "l2", Op.Add, 64)
        self.end()

    def ipv4(self):  # type: () -> None
        """Reads the header if its lengths fit the frame. `left` is what the datagram has after it."""
        self.skip_if("eth.type", Op.Neq, 0x0800)
        self.compute("at", "ip", Op.Add, 160)
        self.skip_if("at", Op.Gt, "bit_length")
        self.load("l4", 4, "ip", 4)
        self.skip_if("l4", Op.Lt, 5)
        self.compute("l4", "l4", Op.Mul, 32)
        self.load("left", 16, "ip", 16)
        self.compute("left", "left", Op.Mul, 8)
        self.skip_if("left", Op.Lt, "l4")
        self.compute("at", "ip", Op.Add, "left")
        self.skip_if("at", Op.Gt, "bit_length")
        self.header("ip", "ip", 160)
        self.compute("left", "left", Op.Sub, "l4")
        self.compute("l4", "l4", Op.Add, "ip")
        self.load("ip.frag", 1, "ip", 50)
        self.load("found", 13, "ip", 51)
        self.skip_if("found", Op.Eq, 0)
        self.set("ip.frag", 2)
        self.end()

    def outermost(self, identity, priority):  # type: (str, str) -> None
        """Makes the VLAN fields those of one tag. An id of -1 gives 0 tags, and any other 1."""
        self.set("vlan.id", identity)
        self.set("vlan.pcp", priority)
        self.compute("vlan.tagged", identity, Op.Add, 4096)
        self.compute("vlan.tagged", "vlan.tagged", Op.Div, 4096)

    def lookup(self, step, name, outcome):  # type: (int, str, Any) -> None
        for matches, result in self.tables[name]:
            self.skip_if("step", Op.Neq, step)
            for field, value, mask in matches:
                if field == "ingress":
                    self.skip_if("inport_bitmap", Op.Neq, 1 << value - 1 if 0 < value < 63 else 0)
                    continue
                self.compute("found", field, Op.And, mask | -1 << 48)
                self.skip_if("found", Op.Neq, value)
            outcome(result)
            self.end()

    def add_to_checksum(self, base, offset, old, new):  # type: (str, int, str, str) -> None
        """Adding a word to the data takes it from the checksum, modulo 0xffff."""
        self.load("sum", 16, base, offset)
        self.compute("sum", "sum", Op.Add, old)
        self.compute("sum", "sum", Op.Sub, new)
        self.compute("carry", "sum", Op.Div, 0xffff)
        self.compute("carry", "carry", Op.Mul, 0xffff)
        self.compute("sum", "sum", Op.Sub, "carry")

    def rewrite(self, step, changes):  # type: (int, List[Any]) -> None
        for field, value in changes:
            self.set("new." + field, value)
        self.end()
        for field, _ in changes:
            bits, header, offset = PLACES[field]
            new = "new." + field
            sums = [(0, "ip", 80)] * (header == "ip")
            sums += [(6, "l4", 128), (17, "l4", 48)] * (header in ("ip", "l4") and field != "ip.dscp")
            for protocol, base, place in sums:
                self.skip_if("step", Op.Neq, step)
                if protocol:
                    self.skip_if("ip.proto", Op.Neq, protocol)
                    self.skip_if("whole", Op.Neq, 1)
                if protocol == 17:
                    self.load("sum", 16, base, place)
                    self.skip_if("sum", Op.Eq, 0)
                self.compute("old", field, Op.Mul, 4 if field == "ip.dscp" else 1)
                self.compute("found", new, Op.Mul, 4 if field == "ip.dscp" else 1)
                self.add_to_checksum(base, place, "old", "found")
                if protocol == 17:
                    self.skip_if("sum", Op.Neq, 0, "store")
                    self.set("sum", 0xffff)
                    self.label("store")
                self.store("sum", 16, base, place)
                self.end()
            self.skip_if("step", Op.Neq, step)
            self.skip_if(field, Op.Eq, ABSENT)
            if header == "l4":
                self.skip_if("whole", Op.Neq, 1)
            self.store(new, bits, {"": 0, "arp": "ip"}.get(header, header), offset)
            self.set(field, new)
            self.end()

    def send(self, sending, floods=False):  # type: (Dict[str, Any], bool) -> None
        self.set("outport_bitmap", sum(1 << port - 1 for port in sending["ports"]))
        if floods:
            self.compute("found", "outport_bitmap", Op.And, "inport_bitmap")
            self.compute("outport_bitmap", "outport_bitmap", Op.Xor, "found")
        self.set("next.tag", sending["tag"])
        self.set("step", 0)

    def find(self, cell, guard):  # type: (List[Any], Tuple[str, int]) -> Tuple[Any, Any, List[Any]]
        """Sets `row` and `value`, and leaves the block if the packet lacks a field of the key."""
        name, parts = str(cell[0]), cell[1]
        keys = self.table(name + "_keys", len(parts) + 1, self.tables["state_size"] if parts else 1)
        values = self.table(name + "_values", 1, self.tables["state_size"] if parts else 1)
        self.set("value", 0)
        self.skip_if(guard[0], Op.Neq, guard[1])
        for part in parts:
            if not isinstance(part, int):
                self.skip_if(part, Op.Eq, ABSENT)
        key = [self.operand(part) for part in [1] + parts]
        self.code.append(I.LKt(self.operand("row"), keys, O.Operands_(*key)))
        self.skip_if("row", Op.Eq, -1, "missing")
        self.code.append(I.LDt(O.Operands__(self.operand("value")), values, self.operand("row")))
        self.label("missing")
        return keys, values, key

    def update(self, case, cell, symbol, value, offset):  # type: (int, List[Any], str, Any, int) -> None
        """A cell set to 0 frees its row. A write that finds none drops the packet, and is counted."""
        if not isinstance(value, int):
            self.skip_if(value, Op.Eq, ABSENT)
        keys, values, key = self.find(cell, ("case", case))
        empty = O.Operands_(*[self.operand(0) for _ in key])
        self.compute("value", "value" if symbol == "+=" else offset, Op.Add, value)
        self.skip_if("row", Op.Neq, -1, "write")
        self.skip_if("value", Op.Eq, 0)
        self.code.append(I.LKt(self.operand("row"), keys, empty))
        self.skip_if("row", Op.Neq, -1, "write")
        self.code.append(I.INCt(self.table(str(cell[0]) + "_overflows", 1, 1), self.operand(0)))
        self.set("case", 0)
        self.set("step", 0)
        self.code.append(I.JMP(core.Label("end")))
        self.label("write")
        self.code.append(I.STt(values, self.operand("row"), O.Operands_(self.operand("value"))))
        self.code.append(I.STt(keys, self.operand("row"), O.Operands_(*key)))
        self.skip_if("value", Op.Neq, 0)
        self.code.append(I.STt(keys, self.operand("row"), empty))
        self.end()

    def operation(self, step, cases):  # type: (int, List[Dict[str, Any]]) -> None
        self.set("case", 0)
        for number, case in enumerate(cases, 1):
            self.set("holds", 1)
            self.end()
            for left, offset, symbol, right, wanted in case["if"]:
                if isinstance(left, list):
                    self.find(left, ("step", step))
                    self.end()
                self.set("answer", 0)
                for field in (left, right):
                    if not isinstance(field, (int, list)):
                        self.skip_if(field, Op.Eq, ABSENT)
                self.compute("value", "value" if isinstance(left, list) else left, Op.Add, offset)
                self.set("answer", 1)
                self.skip_if("value", COMPARISONS[symbol], right)
                self.set("answer", 0)
                self.end()
                self.compute("answer", "answer", Op.Xor, int(not wanted))
                self.compute("holds", "holds", Op.And, "answer")
                self.end()
            self.skip_if("step", Op.Neq, step)
            self.skip_if("holds", Op.Eq, 0)
            self.set("case", number)
            self.set("step", case["then"] + 1)
            self.end()
        for number, case in enumerate(cases, 1):
            for update in case["do"]:
                self.update(number, *update)

    def assemble(self):  # type: () -> None
        """A packet's `step` is -1 to -4 for a table, one more than the number of an action, or 0 at the end."""
        self.parse()
        self.set("step", -1)
        self.end()
        self.lookup(-1, "admission", lambda kind: self.set("step", {"drop": 0, "host": -2, "tagged": -3}[kind]))
        self.skip_if("step", Op.Neq, -2)
        self.skip_if("own.tagged", Op.Eq, 0)
        self.set("step", 0)
        self.end()
        self.lookup(-2, "classes", lambda action: self.set("step", action + 1))
        for tag, action in self.tables["tags"]:
            self.skip_if("step", Op.Neq, -3)
            self.skip_if("link.tag", Op.Neq, tag)
            self.outermost("own.id", "own.pcp")
            self.set("step", action + 1)
            self.end()
        for step, action in reversed(list(enumerate(self.tables["actions"], 1))):
            if "apply" in action:
                self.operation(step, action["apply"])
                continue
            sending = action.get("send") or action.get("flood")
            self.rewrite(step, sending["set"] if sending else action["route"])
            self.skip_if("step", Op.Neq, step)
            if "route" in action:
                self.set("step", -4)
            else:
                self.send(sending, "flood" in action)
            self.end()
        self.lookup(-4, "routes", lambda way: self.send(way.get("send") or way["flood"], "flood" in way))
        self.skip_if("next.tag", Op.Eq, 0)
        self.store("next.tag", 16, 0, 112)
        self.end()


def nested(blocks):  # type: (List[Tuple[List[str], List[Any]]]) -> Tuple[List[str], List[Any]]
    """One block that runs all of `blocks`. NetASM recurses once for each instruction, so none is long."""
    if len(blocks) > 32:
        blocks = [nested(blocks[start:start + 32]) for start in range(0, len(blocks), 32)]
        return nested(blocks)
    return sorted({name for used, _ in blocks for name in used}), [I.SEQ(code_of(*block)) for block in blocks]


def code_of(used, instructions):  # type: (List[str], List[Any]) -> Any
    return I.Code(core.Fields(*map(core.Field, used)), I.Instructions(*instructions + [I.HLT()]))


def main():  # type: () -> Any
    assembler = Assembler(json.loads(TABLES))
    assembler.assemble()
    used, instructions = nested([block for block in assembler.blocks if block[0]])
    fields = [I.ADD(O.Field(core.Field(name)), core.Size(assembler.sizes[name])) for name in used]
    whole = code_of([], fields + instructions)
    return core.Policy(assembler.decls, code_of([], [I.ATM(whole)]))
