import pytest

from apps.accounts.sockets import actor_of_socket


def scope(client, origin):
    headers = {
        "host": "localhost:8123",
        "cookie": f"sessionid={client.cookies['sessionid'].value}",
        "origin": origin,
    }
    return {"headers": [(name.encode(), value.encode()) for name, value in headers.items() if value]}


@pytest.mark.parametrize(
    ("origin", "firm"),
    [
        ("http://localhost:8123", "ALBA"),
        ("http://localhost:8124", ""),
        ("null", ""),
        ("http://[", ""),
        ("", ""),
    ],
)
def test_a_cookie_opens_a_socket_only_from_our_own_pages(world, origin, firm):
    assert actor_of_socket(scope(world.browser("ALBA"), origin)).organisation == firm


def test_a_socket_learns_of_a_sign_out(world):
    browser = world.browser("ALBA")
    opened = scope(browser, "http://localhost:8123")
    browser.post("/accounts/logout/")
    assert not actor_of_socket(opened).grants
