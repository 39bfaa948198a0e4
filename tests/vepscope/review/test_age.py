import pytest

from vepscope.clinic.review.review import Review
from vepscope.storage.patient import make_patient
from vepscope.storage.visit import Visit, write_visit


@pytest.mark.parametrize(("age_years", "source"), [(0, None), (17, None), (18, "published")])
def test_the_published_range_is_not_held_against_a_child(session, age_years, source):
    write_visit(session, Visit(patient=make_patient("P1", age_years=age_years)))
    assert Review(session).reference.source == source
