import pytest

from vepscope.clinic.archive.patient_list import import_patients
from vepscope.errors import VepscopeError


def load(archive, text, encoding="utf-8", **options):
    path = archive.root.parent / "list.csv"
    path.write_bytes(text.encode(encoding))
    return import_patients(archive, path, **options)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('code,age,sex,notes\n007,54,F,"Niña, =1"\n', "utf-8-sig"),
        ("Pacientes\r\n\r\nCódigo;Edad;Sexo;Notas\r\n007;54,0;mujer;Niña, =1\r\n;;;\r\n", "cp1252"),
        ("Notes\tSex\tAge (years)\tPatient ID\nNiña, =1\tfemale\t54\t007\n", "utf-16"),
        ('sep=,\n"code","age","sex","notes"\n007,54,f,"Niña, =1"\nTotal,54,,\n', "utf-8"),
    ],
)
def test_lists_as_spreadsheets_save_them(archive, text, encoding):
    assert load(archive, text, encoding).added == ["007"]
    patient = archive.patient("007")
    assert (patient.age_years, patient.sex, patient.notes) == (54, "female", "Niña, =1")


@pytest.mark.parametrize(("other", "sex"), [("H", "female"), ("F", "male")])
def test_m_is_read_by_its_neighbours(archive, other, sex):
    load(archive, f"código,sexo\nP1,M\nP2,{other}\n")
    assert archive.patient("P1").sex == sex


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("P2,54,M,", "sex “M” is not clear"),
        ("P2,1961,,", "not an age"),
        ("P2,54.5,,", "not an age"),
        ("P2,54,,06-Sep", "become a date"),
        ("P2,54,,0,8", "more cells"),
        ("Ana López,54,,", "not a patient code"),
        ("p1,31,,", "listed twice"),
    ],
)
def test_one_bad_line_is_named_and_nothing_is_imported(archive, row, words):
    with pytest.raises(VepscopeError, match=f"Line 3: .*{words}"):
        load(archive, f"código,edad,sexo,agudeza derecha\nP1,30,,6/9\n{row}\n")
    assert archive.patients() == []


def test_names_are_not_read_and_known_patients_change_only_on_request(archive):
    done = load(archive, "code,name,age,notes\nP1,Ana,54,first\n")
    assert done.ignored_columns == ["name"] and "Ana" not in str(archive.patient("P1"))
    assert load(archive, "code,age\nP1,54\n").unchanged == ["P1"]
    assert load(archive, "code,age,notes\nP1,55,\n").kept == ["P1"]
    assert archive.patient("P1").age_years == 54
    load(archive, "code,age,notes\nP1,55,\n", update=True)
    assert (archive.patient("P1").age_years, archive.patient("P1").notes) == (55, "first")
