from pytest import approx

from app.benchmark.suites.stored import stored_table


def test_it_times_steps_through_a_real_service():
    first, later = stored_table({}, moves=2, sizes=(10, 20)).rows
    assert later["ratio"].value == approx(later["20 stored"].value / later["10 stored"].value)
    assert (first["ratio"].target, later["ratio"].target) == (None, 1.5)
