import pytest

from wsnsim import InputError
from wsnsim.io.id_lists import read_ids

KNOWN = {"1", "2", "3", "007", "Room 1", "#4", "=a", "id"}


@pytest.mark.parametrize(
    "content",
    [
        "1\n2\n",
        "1 2",
        "1, 2, 1",
        "1;2;\r\n".encode("utf-16"),
        "# mine\n1 # the hall\n\n2\n",
        "My backbone\nNode ID\n1\n2\n",
        "[1, 2]",
        "(1, 2)",
        "{1, 2}",
        "['1', '2']",
        '{"nodes": 3, "backbone": [1, 2]}',
        "node,note\n1,hall\n2,roof\n",
        "node,backbone\n1,yes\n3,no\n2,TRUE\n",
        "id,x,y,backbone\n1,0,0,1\n2,0,0,1\n3,0,0,0\n",
    ],
)
def test_a_list_as_people_write_it(save, content):
    assert read_ids(save(content), KNOWN - {"id"}) == ["1", "2"]


@pytest.mark.parametrize(
    "content", ["id\nRoom 1\n#4\n007\n=a\n", "id, Room 1,#4,007,'=a", 'id "Room 1" #4 007 =a']
)
def test_the_networks_ids_settle_what_is_an_id(save, content):
    assert read_ids(save(content), KNOWN) == ["id", "Room 1", "#4", "007", "=a"]


@pytest.mark.parametrize(
    ("content", "message"),
    [("1\n7\n", "line 2: the network has no node '7'"), ("# none\n", "no ids"), ("", "no ids")],
)
def test_a_wrong_list_is_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        read_ids(save(content), KNOWN)
