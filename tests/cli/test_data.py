def test_data_list(run, monkeypatch, tmp_path):
    monkeypatch.setenv("ROUTEPROOF_CACHE", str(tmp_path))
    sets = {each["name"]: each for each in run("data", "list", "--json").json["sets"]}
    assert (sets["solomon"]["instances"], sets["solomon"]["cached"]) == (56, "no")
    first = run("data", "list", "solomon", "--json").json["published"][0]
    assert [first[key] for key in ("instance", "value", "objective", "rounding")] == [
        "C101",
        827.3,
        "cost",
        "truncate-1",
    ]
    assert "wang-chen" in run("data", "list").out
    assert "CIRRELT-2013-75" in run("data", "list", "christiansen-lysgaard").out
    assert 'Did you mean "solomon"' in run("data", "list", "salomon").err
