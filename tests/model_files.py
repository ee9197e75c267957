"""Solve an exported model as another program would: from its file alone."""

import highspy


def optimum_of(path):
    """None if the model is infeasible."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    status = highs.getModelStatus().name
    assert status in ("kOptimal", "kInfeasible")
    return highs.getObjectiveValue() if status == "kOptimal" else None
