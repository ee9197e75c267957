"""Files in the first version of the native formats must open for ever."""

from routeproof import read, read_solution
from routeproof.instances.native import fingerprint
from routeproof.validation.rules import check_rules
from tests.reference import STORED
from tests.samples import edited, refusal


def test_stored_files_still_open():
    # 7 for the van, 2 x 10 for the distance, and 5 for arriving at 06:10, five minutes early.
    instance = read(STORED / "instance-1.json")
    report = check_rules(instance, read_solution(STORED / "solution-1.json", instance))
    assert (report.objective, report.violations) == (32, ())


def test_the_fingerprint_that_certificates_hold_does_not_change():
    expected = "2c9c6056e54806d5c748a50132d9974465e6e83a3340fc16a55f22a8b49905f0"
    assert fingerprint(read(STORED / "instance-1.json")) == expected


def test_a_later_version_is_refused(tmp_path):
    text = edited((STORED / "instance-1.json").read_text(), "instance/1", "instance/2")
    assert refusal(tmp_path, text).endswith("A newer routeproof may read it.")
