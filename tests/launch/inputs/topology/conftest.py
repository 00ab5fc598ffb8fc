import json

import pytest

from launch.inputs.topology import load_topology


@pytest.fixture
def load(tmp_path):
    """Load a file with the given name and content: bytes, text, or a document for JSON."""

    def write_and_load(name, content, **options):
        if not isinstance(content, str | bytes):
            content = json.dumps(content)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_topology(name, base=tmp_path, **options)

    return write_and_load


@pytest.fixture
def links():
    """A topology's lengths, by the names of their ends in alphabetical order."""

    def by_name(topology):
        names = [site.name for site in topology.places]
        return {"-".join(sorted([names[s.a], names[s.b]])): s.km for s in topology.spans}

    return by_name
