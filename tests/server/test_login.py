import json
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

from dashboard.cli.commands import parse
from dashboard.cli.main import main
from dashboard.cli.serve import panel_options
from dashboard.server.logins import checked_login
from tests.browser.driving import QuickServer, plain_panel_serve
from tests.server.web_client import WebClient


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def serve(*words):
        # The study does not exist either, so a login that passed by mistake starts no server.
        assert main(["serve", "no-study.toml", *words]) == 2
        return capsys.readouterr().err

    return serve


@pytest.mark.parametrize(
    "value",
    [
        "team.json",
        "TEAM.JSON",
        "team.jsn",
        "users.txt",
        "secrets/team",
        "/etc/Team",
        "~/Team",
        r"C:\Team",
        ".",
    ],
)
def test_a_missing_file_is_not_taken_for_the_password(value, refusal):
    assert f"names the file '{value}', and there is no such file" in refusal("--basic-auth", value)


def test_the_variable_is_checked_as_the_flag_is(refusal, monkeypatch):
    monkeypatch.setenv("PANEL_BASIC_AUTH", "team.json")
    assert "PANEL_BASIC_AUTH names the file 'team.json'" in refusal()


def test_an_empty_value_does_not_turn_the_login_off(refusal, monkeypatch):
    assert "--basic-auth is empty" in refusal("--basic-auth=")
    monkeypatch.setenv("PANEL_BASIC_AUTH", "")
    assert "PANEL_BASIC_AUTH is empty" in refusal()


def test_options_that_panel_would_ignore_are_refused(refusal):
    assert "only one kind of login" in refusal("--basic-auth", "horse", "--oauth-provider", "github")
    assert "only one kind of login" in refusal("--basic-auth", "horse", "--auth-module", "ours.py")
    assert "--args is for a plain" in refusal("--args", "other.toml")
    assert "ends with a space" in refusal("--basic-auth", "horse ")


def test_the_files_that_panel_reads_in_the_systems_code_page_are_ascii():
    options = vars(panel_options(parse(["serve"]))[1])
    paths = [Path(value) for name, value in options.items() if name.endswith("template") and value]
    assert paths and all(path.read_bytes().isascii() for path in paths)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b" \n", "is empty"),
        (b"{}", "is empty"),
        (b'{"analyst": "s3cret"', "not valid JSON"),
        (b"analyst:s3cret", "not valid JSON"),
        ('{"analyst": "s3cret"}'.encode("utf-8-sig"), "byte-order mark"),
        ('{"analyst": "s3cret"}'.encode("utf-16"), "UTF-8"),
        (b'["analyst", "s3cret"]', "names no users"),
        (b'{"analyst": ""}', "no password"),
        (b'{"analyst": 1234}', "no password in quotes"),
        (b'{"": "s3cret"}', "no name"),
        (b'{"analyst": "s3cret "}', "ends with a space"),
    ],
)
def test_an_empty_or_malformed_file_is_refused(content, cause, refusal, tmp_path):
    (tmp_path / "team.json").write_bytes(content)
    message = refusal("--basic-auth", "team.json")
    assert cause in message and "s3cret" not in message


@pytest.mark.parametrize("password", ["correct horse", "correct.horse", "q8/Zk+Vt3w==", "x" * 300])
def test_a_password_is_still_a_password(password):
    assert checked_login(password, "--basic-auth") == password


@pytest.fixture(scope="module")
def users(tmp_path_factory):
    return tmp_path_factory.mktemp("login") / "Team.json"


@pytest.fixture(scope="module")
def running(users):
    users.write_text(json.dumps({"analyst": "Right"}))
    server = QuickServer("--basic-auth", users, "--prefix", "team/pairs")
    yield server
    assert "Traceback" not in server.stop()


@pytest.fixture
def server(running, users):
    """Under a prefix, with one user."""
    users.write_text(json.dumps({"analyst": "Right"}))
    return running


def logged_in(server, password="Right", start="/login"):
    client = WebClient()
    client.open(server.url + start)
    assert "/login" in client.url
    client.open(client.url, {"username": "analyst", "password": password})
    return client


def is_in(client, server):
    client.open(f"{server.url}/app/metadata")
    return "/login" not in client.url


def test_the_files_name_is_no_password_even_once_the_file_is_gone(server, users):
    def lets_in(password):
        return "user" in logged_in(server, password).cookies

    assert lets_in("Right") and not lets_in("wrong") and not lets_in(str(users))
    users.write_text(json.dumps({"analyst": "Changed"}))
    assert lets_in("Changed") and not lets_in("Right")
    for spoilt in ('{"analyst": ""}', '""', "{"):
        users.write_text(spoilt)
        assert not lets_in("")
    assert "Nobody can log in" in server.log
    users.unlink()
    assert not lets_in(str(users)) and not lets_in("Changed")


def test_a_changed_password_ends_the_old_login(server, users):
    client = logged_in(server)
    assert is_in(client, server)
    users.write_text(json.dumps({"analyst": "Changed"}))
    assert not is_in(client, server)
    assert is_in(logged_in(server, "Changed"), server)


def test_a_user_who_is_taken_off_the_file_is_out(server, users):
    client = logged_in(server)
    assert is_in(client, server)
    users.write_text(json.dumps({"successor": "Right"}))
    assert not is_in(client, server)


@pytest.mark.parametrize(
    ("start", "landing"),
    [
        ("/login", "/app"),
        ("/", "/app"),
        ("", "/app"),
        ("/app/?study=burkitt", "/app?study=burkitt"),
        ("/app?study=burkitt&where=a%20b", "/app?study=burkitt&where=a%20b"),
        ("/login?next=/another/site", "/app"),
        ("/login?next=/team/pairs/app?where=a%20b", "/app?where=a%20b"),
    ],
)
def test_a_login_lands_under_the_prefix(start, landing, server):
    client = logged_in(server, start=start)
    assert (client.status, client.url) == (200, server.url + landing)
    assert client.cookies["user"]["path"] == "/team/pairs"


def assert_logging_out_ends_a_copied_cookie(server):
    client = logged_in(server, start="/app")
    copy = WebClient(client.cookies)
    assert is_in(copy, server)
    client.open(f"{server.url}/logout")
    assert not is_in(client, server) and not is_in(copy, server)
    for _ in range(3):  # One of these falls in the same second as the login before it.
        client.open(f"{server.url}/logout")
        client.open(f"{server.url}/login", {"username": "analyst", "password": "Right"}, follow=False)
        assert is_in(client, server)


def test_logging_out_ends_a_copied_cookie(server):
    assert_logging_out_ends_a_copied_cookie(server)


@pytest.mark.parametrize("warm", [(), ("--warm",)])
def test_logging_out_ends_a_copied_cookie_under_a_plain_panel_serve(warm):
    server = QuickServer(
        *warm, "--basic-auth", "Right", "--cookie-secret", "for this test", **plain_panel_serve()
    )
    try:
        assert_logging_out_ends_a_copied_cookie(server)
    finally:
        server.stop()


@pytest.fixture(scope="module")
def server_at_root():
    server = QuickServer("--basic-auth", "Right", "--allow-websocket-origin", "proxy.invalid")
    yield server
    assert "Traceback" not in server.stop()


def test_behind_a_proxy_nobody_is_asked_for_a_password_over_plain_http(server_at_root):
    client = WebClient()
    client.open(f"{server_at_root.url}/login", headers={"Host": "proxy.invalid"})
    assert client.status == 403 and "plain HTTP" in client.body
    client.open(
        f"{server_at_root.url}/login", headers={"Host": "proxy.invalid", "X-Forwarded-Proto": "https"}
    )
    assert 'name="password"' in client.body


def test_a_login_leads_to_no_other_host(server_at_root):
    client = WebClient()
    client.open(f"{server_at_root.url}/login?next=///elsewhere.invalid")
    client.open(client.url, {"username": "analyst", "password": "Right"}, follow=False)
    assert client.location == "/app"


@pytest.mark.parametrize(
    ("host", "status"), [("elsewhere.invalid", 403), ("proxy.invalid", 400), ("localhost:8888", 400)]
)
def test_a_name_that_merely_points_at_this_machine_gets_no_websocket(host, status, server_at_root):
    """Only the headers name the host. The handshake lacks a key, so it ends with 400 where the origin passes."""
    client = logged_in(server_at_root)
    headers = {"Host": host, "Origin": f"http://{host}", "Upgrade": "websocket", "Connection": "Upgrade"}
    client.open(f"{server_at_root.url}/app/ws", headers=headers | {"Sec-WebSocket-Version": "13"})
    assert client.status == status


@pytest.mark.parametrize("provider", ["generic", "password"])
def test_oauth_logins_start_under_the_prefix(provider):
    """The provider's addresses are never asked: no form is sent, and no redirect is followed."""
    urls = dict.fromkeys(("AUTHORIZE_URL", "TOKEN_URL", "USER_URL"), "/provider")
    oauth = (
        "--oauth-provider",
        provider,
        "--oauth-key",
        "key",
        "--oauth-secret",
        "secret",
        "--allow-users",
        "ann",
    )
    server = QuickServer("--prefix", "pairs", *oauth, "--oauth-extra-params", urls)
    try:
        client = WebClient()
        client.open(f"{server.url}/login", follow=False)
        if provider == "password":
            assert 'name="password"' in client.body
        else:
            (way_back,) = parse_qs(urlsplit(client.location).query)["redirect_uri"]
            assert urlsplit(way_back).path == "/pairs/"
    finally:
        server.stop()
