from app.benchmark.runner import Runner
from app.benchmark.suites.units import unit_tables


def test_the_chillers_come_within_half_a_per_cent_of_each_optimum(tmp_path):
    (table,) = unit_tables(Runner(tmp_path, jobs=1), {}, "tuning", 1, ["chillers"])
    assert [row["worst"].value <= 0.005 for row in table.rows] == [True] * 3
