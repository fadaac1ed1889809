#!/usr/bin/env python3
"""Runs a network that coder compiled, in Mininet. Run it as root.

With no command it opens Mininet's prompt. With one, such as `h1 ping -c 1 10.0.0.2`, it runs that
at the node and ends with its status.
"""

from __future__ import annotations

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from mininet.cli import CLI
from mininet.net import Mininet
from mininet.node import Node, OVSSwitch


class Setting(NamedTuple):
    key: str
    value: int


class Switch(NamedTuple):
    name: str
    files: str
    plane: str
    dpid: int
    frags: str


class Host(NamedTuple):
    name: str
    kind: str
    ip: str
    ip6: str
    mac: str
    switch: str
    port: int
    returned_tags: list[int]


class Link(NamedTuple):
    a: str
    a_port: int
    b: str
    b_port: int


FOLDER = ""
SETTINGS: list[Setting] = []
SWITCHES: list[Switch] = []
HOSTS: list[Host] = []
LINKS: list[Link] = []

# Room for a full frame with the compiler's tag.
LINK_MTU = 1504


def run(node: Node, *words: object, given: str = "") -> str:
    process = node.popen([str(word) for word in words], stdin=subprocess.PIPE, text=True)
    output, errors = process.communicate(given)
    if process.returncode != 0:
        sys.exit(f"{node.name}: {words[0]}: {errors.strip()}")
    return str(output)


def spawn(stack: ExitStack, node: Node, *words: object) -> None:
    process = node.popen([str(word) for word in words], stdout=subprocess.DEVNULL, stderr=None)
    stack.callback(process.wait)
    stack.callback(process.kill)


def vsctl(*words: str) -> str:
    done = subprocess.run(["ovs-vsctl", *words], check=True, stdout=subprocess.PIPE, text=True)
    return done.stdout.strip()


def configure_ovs(stack: ExitStack, name: str, value: int) -> None:
    """The setting is the whole daemon's, so it is put back afterwards."""
    table, key = ("Open_vSwitch", "."), f"other_config:{name}"
    old = vsctl("--if-exists", "get", *table, key)
    undo = ("set", *table, f"{key}={old}") if old else ("remove", *table, "other_config", name)
    stack.callback(vsctl, *undo)
    vsctl("set", *table, f"{key}={value}")


def build(net: Mininet, datapath: str) -> None:
    for switch in SWITCHES:
        if switch.plane == "p4":
            # As a host, it has a namespace to itself for its Thrift port.
            net.addHost(switch.name, ip=None)
        else:
            dpid = f"{switch.dpid:016x}"
            net.addSwitch(switch.name, OVSSwitch, dpid=dpid, datapath=datapath, failMode="secure")
    for link in LINKS:
        net.addLink(link.a, link.b, link.a_port, link.b_port)
    for host in HOSTS:
        net.addHost(host.name, ip=None)
        net.addLink(host.switch, host.name, host.port, intfName2="eth0")
    for link in net.links:
        for end in (link.intf1, link.intf2):
            end.node.cmd(f"sysctl -qw net.ipv6.conf.{end.name}.disable_ipv6=1")
            run(end.node, "ip", "link", "set", "dev", end.name, "mtu", LINK_MTU)


def load_openflow(node: Node, files: str, frags: str) -> None:
    ofctl = ("ovs-ofctl", "-O", "OpenFlow13")
    if frags:
        run(node, *ofctl, "set-frags", node.name, frags)
    if Path(f"{files}.meters").exists():
        for meter in Path(f"{files}.meters").read_text().splitlines():
            run(node, *ofctl, "add-meter", node.name, meter)
    if Path(f"{files}.groups").exists():
        run(node, *ofctl, "add-groups", node.name, f"{files}.groups")
    run(node, *ofctl, "--bundle", "replace-flows", node.name, f"{files}.flows")


def load_p4(stack: ExitStack, node: Node, files: str) -> None:
    scratch = stack.enter_context(tempfile.TemporaryDirectory())
    run(node, "p4c-bm2-ss", f"{files}.p4", "-o", f"{scratch}/switch.json")
    ports = [word for port, own in node.intfs.items() for word in ("-i", f"{port}@{own.name}")]
    # A switch that was built without nanomsg sends no notifications, and refuses the option.
    usage = subprocess.run(["simple_switch", "--help"], check=False, capture_output=True, text=True)
    option = "--notifications-addr"
    events = [option, f"ipc://{scratch}/events"] if option in usage.stdout else []
    spawn(stack, node, "simple_switch", *ports, *events, f"{scratch}/switch.json")
    deadline = time.monotonic() + 60
    while not run(node, "ss", "-Hltn", "sport = 9090"):
        if time.monotonic() > deadline:
            sys.exit(f"{node.name}: simple_switch did not start")
        time.sleep(0.05)
    said = run(node, "simple_switch_CLI", given=Path(f"{files}.commands").read_text())
    if any(word in said for word in ("Error", "Invalid", "Unknown syntax")):
        sys.exit(f"{node.name}: {said}")


def send_back(node: Node, condition: str) -> None:
    chain = f"type filter hook ingress device eth0 priority 0\n{condition} fwd to eth0"
    run(node, "nft", "-f", "-", given=f"table netdev waypoint {{\nchain back {{\n{chain}\n}}\n}}\n")


def offloads_to_stop(datapath: str) -> list[str]:
    """simple_switch and Click would pass on checksums that nothing has filled in."""
    runs_click = any(host.kind != "host" for host in HOSTS) and shutil.which("click")
    if runs_click or any(switch.plane == "p4" for switch in SWITCHES):
        return ["tx"]
    if datapath == "kernel":
        return []
    # So would the userspace datapath, unless its daemon was started with this.
    tso = vsctl("--if-exists", "get", "Open_vSwitch", ".", "other_config:userspace-tso-enable")
    return ["tx-udp-segmentation" if tso == '"true"' else "tx"]


def start_ipv6(net: Mininet) -> None:
    """Returns when duplicate address detection has passed."""
    hosts = [host for host in HOSTS if host.kind == "host"]
    if not Path("/proc/sys/net/ipv6").exists() and not any(host.ip6 for host in hosts):
        return
    for host in hosts:
        node, prefix = net[host.name], "net.ipv6.conf.eth0"
        run(node, "sysctl", "-w", f"{prefix}.router_solicitation_delay=0")
        run(node, "sysctl", "-w", f"{prefix}.disable_ipv6=0")
        if host.ip6:
            run(node, "ip", "address", "add", f"{host.ip6}/128", "dev", "eth0")
            run(node, "ip", "-6", "route", "add", "default", "dev", "eth0")
    deadline = time.monotonic() + 60
    for host in hosts:
        while True:
            shown = run(net[host.name], "ip", "-6", "address", "show", "dev", "eth0")
            if "scope link" in shown and "tentative" not in shown:
                break
            if "dadfailed" in shown or time.monotonic() > deadline:
                sys.exit(f"{host.name}: its IPv6 addresses cannot be used:\n{shown}")
            time.sleep(0.05)


def start_host(stack: ExitStack, node: Node, host: Host, arguments: argparse.Namespace) -> None:
    folder = arguments.folder
    click, script = folder / f"middleboxes/{host.name}.click", folder / f"hosts/{host.name}.sh"
    if host.kind != "host":
        if click.exists() and shutil.which("click"):
            spawn(stack, node, "click", click)
        else:
            send_back(node, "")
        return
    node.setMAC(host.mac)
    node.setIP(host.ip, 32)
    run(node, "ip", "link", "set", "dev", "eth0", "mtu", 1500)
    run(node, "ip", "route", "add", "default", "dev", "eth0")
    for feature in offloads_to_stop(arguments.datapath):
        run(node, "ethtool", "-K", "eth0", feature, "off")
    if host.returned_tags:
        send_back(node, f"vlan id {{ {', '.join(map(str, host.returned_tags))} }}")
    if arguments.host_scripts and script.exists():
        run(node, "sh", script, "up")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=FOLDER, help="what `coder build` wrote")
    parser.add_argument("--datapath", choices=["user", "kernel"], default="user")
    parser.add_argument("--host-scripts", action="store_true", help="run the hosts' own filters")
    parser.add_argument("command", nargs=argparse.REMAINDER, help="a node, and what to run there")
    arguments = parser.parse_args()
    names = [node.name for node in SWITCHES] + [node.name for node in HOSTS]
    if arguments.command and (arguments.command[0] not in names or len(arguments.command) < 2):
        parser.error("a command begins with a node, and then a program")

    # Otherwise Mininet raises limits of the whole machine.
    Mininet.inited = True
    with ExitStack() as stack:
        for setting in SETTINGS:
            configure_ovs(stack, setting.key, setting.value)
        net = Mininet(controller=None, build=False)
        stack.callback(net.stop)
        build(net, arguments.datapath)
        # Its own set-up of the hosts would give them other addresses.
        net.built = True
        net.start()
        for node in net.hosts:
            run(node, "ip", "link", "set", "dev", "lo", "up")
        for switch in SWITCHES:
            node, files = net[switch.name], f"{arguments.folder}/switches/{switch.files}"
            if switch.plane == "p4":
                load_p4(stack, node, files)
            else:
                load_openflow(node, files, switch.frags)
            if Path(f"{files}.queues.sh").exists():
                ports = [f"{port}={own.name}" for port, own in node.intfs.items()]
                run(node, "sh", f"{files}.queues.sh", "up", *ports)
        for host in HOSTS:
            start_host(stack, net[host.name], host, arguments)
        start_ipv6(net)

        if not arguments.command:
            CLI(net)
            return 0
        name, *words = arguments.command
        return int(net[name].popen(words, stdout=None, stderr=None).wait())


if __name__ == "__main__":
    sys.exit(main())
