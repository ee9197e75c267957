def test_an_error_shows_a_files_control_characters_as_text(run, tmp_path):
    (tmp_path / "a.vrp").write_text("NAME : a\nDIMENSION : 1\x1b[2J\nNODE_COORD_SECTION\n")
    outcome = run("solve", tmp_path / "a.vrp")
    assert (outcome.status, "\x1b" in outcome.err, "\\x1b[2J" in outcome.err) == (2, False, True)
