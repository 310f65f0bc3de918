from support.needs import shared_file
from tinyrtk_host.experiments import le_ppp


def test_every_method_solves_the_first_minutes_to_a_metre_or_two():
    shared_file("ppp")
    rows = [line.split(" | ") for line in le_ppp.run(False).tables["ppp"].splitlines()[2:]]
    assert [row[1] for row in rows] == ["100.0%"] * 4
    assert all(float(cell) < 2.5 for row in rows for cell in row[2:5])
