"""The addresses by which a class can reach this computer."""

import argparse
import contextlib
import ipaddress
import re
import socket
import sys

import psutil
import segno

# Adapters of containers, virtual machines and tunnels, which no phone in the room can reach.
_VIRTUAL = re.compile(r"docker|br-|bridge|veth|virbr|vmnet|vmware|vbox|virtualbox|u?tun|tap|wg|tailscale|zt", re.I)


def host_name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9.-]{0,251}[A-Za-z0-9])?", text):
        raise argparse.ArgumentTypeError(
            f"must be this computer's name or IPv4 address, such as 192.168.1.20, with no port; got {text!r}"
        )
    return text.lower()


def _network_addresses() -> list[str]:
    """This computer's IPv4 addresses, with the one that is likeliest to be the room's first."""
    states = psutil.net_if_stats()
    found = [
        (adapter, ipaddress.IPv4Address(entry.address))
        for adapter, entries in psutil.net_if_addrs().items()
        for entry in entries
        if entry.family == socket.AF_INET and (adapter not in states or states[adapter].isup)
    ]
    found.sort(key=lambda pair: (bool(_VIRTUAL.match(pair[0])), pair[1].is_link_local, not pair[1].is_private))
    return [str(address) for _, address in found if not address.is_loopback]


def hosts(chosen: str | None) -> list[str]:
    """Every name under which the page may be opened, with the one to show first."""
    name, addresses = socket.gethostname().lower(), _network_addresses()
    if not addresses and not chosen:
        print("spinleap: this computer is on no network. Join the room's, and start again.", file=sys.stderr)
    return list(dict.fromkeys([*([chosen] if chosen else []), *addresses, f"{name.partition('.')[0]}.local", name]))


def announce(address: str) -> None:
    with contextlib.suppress(UnicodeEncodeError):  # the page shows the code too
        segno.make_qr(address).terminal(compact=True, border=2)
    print(f"Anyone on this network can join at {address}")
