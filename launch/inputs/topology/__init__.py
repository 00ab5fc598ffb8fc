"""Topologies from generators, topohub, users' files and networkx graphs.

Each reader fills a `Draft` with what its source states. `rules.py` then settles lengths, names and
links in the same way for all of them.
"""

from launch.inputs.topology.cutting import (
    cut_long_fibres,
    repeaters_along,
    spans_needed,
    whole_fibres,
)
from launch.inputs.topology.graphs import from_networkx
from launch.inputs.topology.limits import MAX_ESPS, MAX_LINKS
from launch.inputs.topology.load import is_file_source, load_topology, source_path
from launch.inputs.topology.model import Site, Span, Topology
from launch.inputs.topology.names import clean_name
from launch.inputs.topology.stored import dump_topology, parse_topology

__all__ = [
    "MAX_ESPS",
    "MAX_LINKS",
    "Site",
    "Span",
    "Topology",
    "clean_name",
    "cut_long_fibres",
    "dump_topology",
    "from_networkx",
    "is_file_source",
    "load_topology",
    "parse_topology",
    "repeaters_along",
    "source_path",
    "spans_needed",
    "whole_fibres",
]
