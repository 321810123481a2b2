"""A season and each paper's experiment, on real check-ins or a generated city. See docs/results.md."""

from assign.simulate.city import City
from assign.simulate.compare import compare
from assign.simulate.experiments import EXPERIMENTS as EXPERIMENTS  # For the admin; not promised.
from assign.simulate.results import Results

__all__ = ["City", "Results", "compare"]
