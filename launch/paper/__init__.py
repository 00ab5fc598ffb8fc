"""The experiments that put the paper's claims to the test. docs/paper.md reads their results."""

from launch.paper.run import Report, run_experiments

__all__ = ["Report", "run_experiments"]
