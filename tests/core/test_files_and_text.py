import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsnsim import InputError
from wsnsim.core.decoding import decode
from wsnsim.core.escaping import file_name, from_spreadsheet, printable, spreadsheet_safe
from wsnsim.core.files import read_text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Büro Süd, café", "cp1252"),
        ("Датчик на крыше, северная стена", "cp1251"),
        ("屋上のセンサー、北側の壁", "cp932"),
        ("屋顶传感器,北面的墙上", "gbk"),
        ("옥상에 있는 센서", "cp949"),
    ],
)
def test_a_code_page_is_guessed_aloud(caplog, text, encoding):
    assert decode(f"name\r\n{text}".encode(encoding), "f") == f"name\n{text}"
    assert f"{text!r} on line 2" in caplog.text


def test_one_stray_byte_does_not_garble_the_rest():
    assert decode("Büro Süd caf".encode() + b"\xe9", "f") == "Büro Süd café"


def test_xml_declares_its_own_encoding(caplog):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?><a>Łódź</a>'
    assert decode(text.encode("iso-8859-2"), "f") == text
    assert not caplog.text


def test_a_path_that_is_no_file_gets_a_message(tmp_path):
    (tmp_path / "motes.csv").write_text("12345")
    with pytest.raises(InputError, match=r"did you mean `motes\.csv`"):
        read_text(tmp_path / "mote.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(tmp_path / "motes.csv", limit=4)


@given(st.text("'=+-@\t\r 1a.", max_size=5))
def test_spreadsheet_escaping_is_undone_exactly(text):
    safe = spreadsheet_safe(text)
    assert from_spreadsheet(safe) == text
    assert not safe.lstrip(" ").startswith(("=", "+", "@", "-a"))


@given(st.text("./\\: a\0\n\x1b\x9b\u202e北*"))
def test_any_text_is_safe_in_a_terminal_and_as_a_file_name(text):
    assert not set(printable(text + "\x1b\x9b\r\u202e")) & set("\x1b\x9b\r\u202e")
    name = file_name(f"../{text}")
    assert name and not set(name) & set('/\\:*?"<>|\0') and not name.startswith(".")
