import http.client
import json
from urllib.parse import urlencode, urlsplit

import pytest

from dashboard.cli.login import checked_login
from dashboard.cli.main import main
from tests.browser.driving import Server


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


def test_an_empty_value_does_not_turn_the_login_off(refusal):
    assert "--basic-auth is empty" in refusal("--basic-auth=")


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
    ],
)
def test_an_empty_or_malformed_file_is_refused(content, cause, refusal, tmp_path):
    (tmp_path / "team.json").write_bytes(content)
    message = refusal("--basic-auth", "team.json")
    assert cause in message and "s3cret" not in message


@pytest.mark.parametrize("password", ["correct horse", "correct.horse", "q8/Zk+Vt3w==", "x" * 300])
def test_a_password_is_still_a_password(password):
    assert checked_login(password, "--basic-auth") == password


def test_the_files_name_is_no_password_even_once_the_file_is_gone(tmp_path):
    users = tmp_path / "Team.json"
    users.write_text(json.dumps({"analyst": "Right"}))
    server = Server("--basic-auth", users)

    def lets_in(password):
        connection = http.client.HTTPConnection("127.0.0.1", urlsplit(server.url).port)
        form = urlencode({"username": "analyst", "password": password})
        connection.request("POST", "/login", form, {"Content-Type": "application/x-www-form-urlencoded"})
        return "user=" in connection.getresponse().getheader("Set-Cookie", "")

    try:
        assert lets_in("Right") and not lets_in("wrong") and not lets_in(str(users))
        users.write_text(json.dumps({"analyst": "Changed"}))
        assert lets_in("Changed") and not lets_in("Right")
        users.unlink()
        assert not lets_in(str(users)) and not lets_in("Changed")
    finally:
        server.stop()
