from routeproof.report.certify import shown_bound


def test_a_printed_bound_is_still_a_bound():
    assert (shown_bound(1.23459), shown_bound(617.1)) == ("1.2345", "617.1000")
