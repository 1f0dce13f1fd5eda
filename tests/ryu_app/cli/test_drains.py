def test_a_drain_says_first_who_loses_protection(operate):
    lines = operate("drain Bor Ada --reason 'new optics'").stdout.splitlines()
    assert lines[0] == (
        "Draining Ada - Bor (1 link) affects 2 routes: "
        "2 would lose protection and 0 would be cut off."
    )
    assert lines[2].split() == ["Ada", "Cel", "approximate/node/0.5", "protected", "unprotected"]
    assert lines[-1] == "Drained, and clear of traffic."
    assert operate("drain").stdout.splitlines()[1] == "Ada - Bor  1      yes    new optics"
    assert operate("undrain Ada:2 Bor").stdout == "Undrained Ada - Bor.\n"
    assert operate("drain").stdout == "Nothing is drained.\n"


def test_cutting_a_route_off_takes_force(operate, site):
    operate("drain Dun --dry-run")
    assert "Its own hosts lose 1 route" in operate("drain Eck --dry-run").stdout
    operate("drain Cel,Eck --dry-run", 1)
    assert "1 would be cut off" in operate("drain Cel,Eck", 1).stdout
    assert site.store.load().drains == ()
    operate("drain Cel,Eck --force")
    assert not site.bench.reaches(1, 5)
    operate("undrain 0000000000000003-0000000000000005")
    assert site.bench.send(1, 5) == [5]


def test_a_drain_that_has_not_cleared_is_not_a_success(operate, site):
    site.frozen = True
    assert "still be in use" in operate("drain Bor --wait 0.1", 1).stderr


def test_undraining_a_link_leaves_the_drain_of_its_switch_and_says_so(operate):
    operate("drain Bor")
    assert "no drain of its own" in operate("undrain Ada Bor", 1).stderr
    operate("drain Ada Bor")
    assert "The drain of Bor still covers" in operate("undrain Ada Bor").stdout
