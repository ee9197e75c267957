import json
import signal
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from routeproof.cli.main import main
from routeproof.exact.labelling.network import HARD, NO_RECOURSE, PricingNetwork
from routeproof.heuristics.problem import ProblemData
from routeproof.support.compiler.rehearsal import forbid_rehearsals
from routeproof.support.compiler.specialisation import choose

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(scope="session", autouse=True)
def hearing_ctrl_c():
    """A background job starts with SIGINT ignored. With this handler, the tests and their child processes hear it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session", autouse=True)
def fixed_kernels():
    """Compile the same variants whichever test comes first, and no rehearsal, as the tests keep both cores busy.

    The labelling, on which proofs rest, is tested both in its variant for the classic rules and in its general form.
    """
    choose(ProblemData, {})
    choose(PricingNetwork, {"rule": HARD, "recourse": NO_RECOURSE, "tracks_duration": False})
    forbid_rehearsals()


@pytest.fixture
def run(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code, *capsys.readouterr())

    return run
