"""Runs across several machines. docs/lan.md is the manual."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from launch.processes.deployment import Deployer
    from launch.scenario.blueprint import Blueprint


def deploy_across(hosts_file: Path, blueprint: "Blueprint") -> "Deployer":
    """Check the file and the placement now. Nothing starts until the deployer is called."""
    # A host's agent lives in this package too, and has no use for the launcher's libraries.
    from launch.lan.deployment import LanDeployer

    return LanDeployer(hosts_file, blueprint.roster)
