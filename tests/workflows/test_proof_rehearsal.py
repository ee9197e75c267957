from routeproof import generate
from routeproof.exact.prover import Prover
from routeproof.workflows.proving import rehearsal


def test_the_rehearsal_reaches_a_proof_without_the_heuristic(monkeypatch):
    finished = []

    class Watched(Prover):
        def run(self, clock):
            super().run(clock)
            finished.append(self.is_finished)

    monkeypatch.setattr(rehearsal, "Prover", Watched)
    monkeypatch.setattr(rehearsal, "_SECONDS", 100.0)
    rehearsal.rehearse_proof(generate(13, ["windows"], seed=1))
    assert finished == [True, True]  # on 12 customers, and on all 13
