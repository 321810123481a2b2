"""The sheets that coordinators keep."""

import io

import openpyxl
import pytest

from flagfix.lib.files import limits
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.options import ReadOptions, ReadReport
from flagfix.lib.files.volunteers import read_volunteers

ANN = ("Ann Lee", "ann@example.org", "+447400123456")
CELLS = "ann@example.org,07400 123456"


def read(content, country="GB", **options):
    report = ReadReport()
    data = content.encode() if isinstance(content, str) else content
    return read_volunteers(data, ReadOptions(**options), report, country), report


def people(content, **options):
    return [(row.name, row.email, row.phone) for row in read(content, **options)[0]]


@pytest.mark.parametrize(
    "sheet",
    [
        f"Name,Email,Phone\nAnn Lee,{CELLS}",
        f"Surname,Forename,E-mail Address,Mobile No.\nLee,Ann,{CELLS}",
        f"Nombre,Apellidos,Correo electrónico,Teléfono\nAnn,Lee,{CELLS}",
        f"Nombre y apellidos,Dirección de correo,Móvil\nAnn Lee,{CELLS}",
        f"Прізвище,Ім’я,По батькові,Електронна пошта,Номер телефону\nLee,Ann,Іванівна,{CELLS}",
        f"№,ПІБ,Ел. адреса,Тел.\n1,Ann Lee,{CELLS}",
        "Timestamp,May we email you?,What is your name?,What is your e-mail address?,Best number to call\n"
        f"2024/03/01 10:12:00,Yes,Ann Lee,{CELLS}",
        "Name,Given Name,Family Name,E-mail 1 - Type,E-mail 1 - Value,Phone 1 - Value,Organization 1 - Name\n"
        f"Ann Lee,Ann,Lee,* Home,{CELLS},Acme",
        "First Name,Last Name,Assistant's Phone,Home Phone,E-mail Address,Mobile Phone,E-mail Display Name\n"
        f"Ann,Lee,07400 999999,020 7946 0018,{CELLS},A (ann@example.org)",
        f"Team name,Member ID,Full name,Email,Phone\nOaks,1234567890,Ann Lee,{CELLS}",
        f"Name (as on your ID),Email,Phone\nAnn Lee,{CELLS}",
        f"Phone,Emergency contact,Name,Email,Mobile\n07400 999999,Tom Hill,Ann Lee,{CELLS}",
        f"Wer,Post,Handy\nAnn Lee,{CELLS}",
        f"Name,,\nAnn Lee,{CELLS}",
        f"Ann Lee,{CELLS}",
        f"Ann,Lee,{CELLS},2024-03-01",
        f"Riverside volunteers\nAsk jo@example.org,,\n\nName,Email,Phone\n,,\nAnn Lee,{CELLS}\nTotal,1,\n",
        'Email,Phone\n"""Ann Lee"" <Ann@Example.org>",07400 123456',
        "Name,Email,Phone\n Ann  Lee ,mailto:ann@example.org,tel:+44 (0)7400 123456",
        "Name;Email;Phone\nAnn Lee;ann@example.org / lee@example.org;020 7946 0018 or 07400-123-456",
        "Name,Email,Phone\nAnn Lee,07400 123456,ann@example.org",
        '[{"firstName": "Ann", "lastName": "Lee", "email": "ann@example.org", "phone": 7400123456}]',
    ],
)
def test_any_heading_or_none_gives_the_same_person(sheet):
    assert people(sheet) == [ANN]


@pytest.mark.parametrize(
    "sheet",
    [
        "Emergency contact name,Emergency contact email,Emergency phone,Name\n{theirs},Ann Lee",
        "Parent/guardian,Email,Phone,Name\n{theirs},Ann Lee",
        "Name,Next of kin,Email,Phone\nAnn Lee,{theirs}",
        "Volunteer,In case of emergency,,\nName,Name,Email,Phone\nAnn Lee,{theirs}",
        "Nombre,Nombre del tutor,Correo del tutor,Teléfono de emergencia\nAnn Lee,{theirs}",
        "ПІБ,Ім'я опікуна,Пошта батьків,Екстрений телефон\nAnn Lee,{theirs}",
    ],
)
def test_somebody_elses_details_are_never_taken(sheet):
    [row], report = read(sheet.format(theirs="Tom Hill,tom@example.org,07400 999999"))
    assert (row.name, row.addresses) == ("Ann Lee", [])
    assert any("somebody else's" in note for note in report.notes)


def test_a_column_that_was_left_out_can_be_named():
    sheet = f"Name,Parent email,Phone\nAnn Lee,{CELLS}"
    assert people(sheet, columns={"email": "Parent email"}) == [ANN]


@pytest.mark.parametrize(
    "typed",
    ["7400123456", "7400123456.0", "447400123456", "0044 7400 123456", "7.400123456E+09", "'07400123456"],
)
def test_a_number_that_a_spreadsheet_changed_is_restored(typed):
    assert people(f"Name,Email,Phone\nAnn Lee,ann@example.org,{typed}") == [ANN]


def test_a_rounded_number_is_never_completed_with_zeros():
    rows, report = read("Name,Email,Phone\nAnn Lee,ann@example.org,7.7009E+09\nBob Ray,,7.7009E+09")
    assert [row.addresses for row in rows] == [["ann@example.org"]]
    assert "rounded" in rows[0].warnings[0]
    assert [(line, "rounded" in reason) for line, reason in report.skipped_lines] == [(3, True)]


def test_what_was_assumed_of_a_number_is_said(settings):
    rows, report = read("Name,Phone\nAnn Lee,07400 123456\nIvan Bilyk,380501234567")
    assert any("to be in GB" in note for note in report.notes)
    assert (rows[1].phone, "lost its +" in rows[1].warnings[0]) == ("+380501234567", True)
    settings.COUNTRY, settings.TIME_ZONE = "", "UTC"
    assert "--country" in read("Name,Phone\nAnn Lee,07400 123456", country="")[1].skipped_lines[0].reason
    with pytest.raises(FileError, match="not a country"):
        read("Name\nAnn Lee", country="England")


def test_rows_that_are_nobody_are_listed_with_the_cause():
    rows, report = read(
        "Name,Email\nSaturday team,\nAnn Lee,ann@example.org\nName,Email\nBob Ray,bob@gmail\n"
        "Edna Marsh,no email\nNan,\nTotal,3\n"
    )
    assert [row.name for row in rows] == ["Ann Lee", "Edna Marsh", "Nan"]
    assert [(line, reason.partition(":")[0]) for line, reason in report.skipped_lines] == [
        (2, "a title or a note, not a person"),
        (4, "the headings again"),
        (5, "the email address is not a valid one"),
        (8, "a total, not a person"),
    ]


@pytest.mark.parametrize("between", ["\n", "; ", ", "])
def test_a_list_from_a_mail_program_is_read(between):
    assert people(f"Ann Lee <ann@example.org>{between}Bob Ray <bob@example.org>\n") == [
        ("Ann Lee", "ann@example.org", ""),
        ("Bob Ray", "bob@example.org", ""),
    ]


def test_a_list_of_names_alone_is_not_split_at_its_spaces():
    assert (
        people("Full name\nAnn Lee\nBob Ray\n")
        == people("Ann Lee\nBob Ray\n")
        == [
            ("Ann Lee", "", ""),
            ("Bob Ray", "", ""),
        ]
    )


def test_a_name_that_sounds_like_a_heading_is_a_person():
    assert [name for name, _, _ in people("Tom Street\nChristian Ray\n")] == ["Tom Street", "Christian Ray"]


def test_a_position_is_optional_and_an_address_is_said_to_go_unread():
    rows, _ = read("Name,lat,lon\nAnn Lee,51.5,-0.12\nBob Ray,,\nCy Fox,north,1\n")
    assert [(row.position, len(row.warnings)) for row in rows] == [((51.5, -0.12), 0), (None, 0), (None, 1)]
    assert "“Home address” was not read" in read("Name,Home address\nAnn Lee,1 High St")[1].notes[0]


def test_a_workbook_with_a_cover_sheet_and_numbers_for_phones():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Keep this list private", "2024", "v2", "draft"])
    sheet = book.create_sheet()
    for row in (["Our volunteers"], [], ["Name", "Email"], ["Ann Lee", "ann@example.org", 7400123456]):
        sheet.append(row)
    book.save(file)
    assert people(file.getvalue()) == [ANN]


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("Name,Email\n", "lists nobody"),
        ("1,2\n3,4\n", "No column holds a name"),
        ("Name\n" + "Ann\n" * (limits.MAX_VOLUNTEERS + 1), "limit of 5,000"),
    ],
    ids=["empty", "numbers", "long"],
)
def test_a_file_that_cannot_be_used_is_refused(sheet, cause):
    with pytest.raises(FileError, match=cause):
        read(sheet)
