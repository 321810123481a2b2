"""Each paper's experiment, on real check-ins or a generated city. See docs/policies.md."""

from assign.simulate.city import City
from assign.simulate.compare import compare
from assign.simulate.experiments import EXPERIMENTS
from assign.simulate.results import PLOT_FORMATS, Results
from assign.simulate.worlds import WORLDS

__all__ = ["EXPERIMENTS", "PLOT_FORMATS", "WORLDS", "City", "Results", "compare"]
