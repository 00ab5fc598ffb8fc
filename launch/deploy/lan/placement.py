"""Which host holds which actor."""

from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase

from emulator.errors import InputError
from launch.deploy.lan.hostsfile import HostSection
from launch.inputs.names import suggest
from launch.inputs.scenario.roster import Roster
from launch.inputs.topology import clean_name


def place(hosts: Sequence[HostSection], roster: Roster) -> dict[str, list[int]]:
    """The addresses on each host, by its name. One of `hosts` is the local one."""
    homes = _requested(hosts, roster)
    # Nearly every window has work for the state service, so it gains most from being near.
    homes.setdefault(roster.service, next(host.name for host in hosts if host.local))
    groups = []
    for leader in (*roster.backbone, *roster.edcs):
        group = [actor for actor in (leader, *roster.cluster(leader)) if actor not in homes]
        if leader in homes:
            homes |= dict.fromkeys(group, homes[leader])
        else:
            groups.append(group)
    takers = [host for host in hosts if host.weight]
    if groups and not takers:
        raise InputError(
            f"no host takes {roster.names[groups[0][0]]!r}; name it, or give a host a weight"
        )
    load = Counter(homes.values())
    for group in groups:
        taker = min(takers, key=lambda host: (load[host.name] + len(group) / 2) / host.weight)
        homes |= dict.fromkeys(group, taker.name)
        load[taker.name] += len(group)
    return {host.name: sorted(a for a in homes if homes[a] == host.name) for host in hosts}


def _requested(hosts: Sequence[HostSection], roster: Roster) -> dict[int, str]:
    """A name beats a pattern, and the state service moves only by its name."""
    named: dict[int, list[str]] = {}
    matched: dict[int, list[str]] = {}
    for number, host in enumerate(hosts):
        for text in map(clean_name, host.actors):
            if text in roster.addresses:
                named.setdefault(roster.addresses[text], []).append(host.name)
                continue
            matches = [a for a in range(roster.service) if fnmatchcase(roster.names[a], text)]
            if not matches:
                hint = suggest(text, roster.names) or f"; names look like {roster.names[0]!r}"
                raise InputError(f"hosts.{number}.actors: nothing matches {text!r}{hint}")
            for actor in matches:
                matched.setdefault(actor, []).append(host.name)
    homes = {}
    for actor, claims in (matched | named).items():
        homes[actor], *rivals = dict.fromkeys(claims)
        if rivals:
            raise InputError(
                f"the hosts {homes[actor]!r} and {rivals[0]!r} both ask for {roster.names[actor]!r}"
            )
    return homes
