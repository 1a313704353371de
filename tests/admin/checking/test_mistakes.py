import pytest

from tests.support.checked_zones import KIM, ROOT, write_zones


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ('a = { retired = "Left.", successor = "=b" }\nb.paths.x = "/x"', "=b has no url"),
        ('a = { retired = "Left.", successor = "=b/y" }\nb.paths.x = "/x"', "=b has no path y"),
        ('a.ref = "=nobody"', "no name =nobody"),
        ('a.ref = "=b*c"\nb = "/b"', "=b has no names below it"),
        ('a.ref = "=b"\nb.ref = "=a"', "back to itself"),
        ('a.ref = "=a*b"', "back to itself"),
        ('a.services = [{ path = "x", ref = "=a" }]', "back to itself"),
        ('a.ref = "=b*c"\nb = { retired = "Left.", names.c = "/c" }', "=b is retired"),
        ('a.ref = "=b"\nb.inactive = true', "=b is inactive"),
        ('a = { retired = "Left.", successor = "=b" }', "successor =b leads nowhere"),
        ("\n".join(f'n{n}.ref = "=n{n + 1}"' for n in range(11)) + '\nn11 = "/"', "more than 10"),
    ],
)
def test_a_pointer_to_nowhere_is_a_mistake(check, names, words):
    assert words in check(names)


def test_pointers_that_work_or_leave_this_server_pass(check):
    names = """
        a.ref = "=K!2"
        b.ref = "=c*cv"
        c.ref = "xri://=!1"
        d.ref = "@elsewhere"
        e.ref = "=f*x"
        f.delegate = "http://127.0.0.1/"
        g = { retired = "Left.", successor = "https://example.com/" }
    """
    assert check(KIM + names) == ""
    assert check('a.ref = "=b"', settings=ROOT + 'fallback = "http://127.0.0.1/"') == ""


def test_pointers_to_a_root_that_is_not_configured_get_one_note(hxri, tmp_path):
    write_zones(tmp_path, 'a.ref = "@x"\nb.ref = "@y"\nc.ref = "=d"\nd = "/d"')
    checked = hxri("check")
    assert checked.exit_code == 0
    assert checked.stderr.count("no root") == checked.stderr.count("no root @") == 1
