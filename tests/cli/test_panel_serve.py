"""A plain `panel serve`: what cannot take effect there is refused, and then no study is served."""

import subprocess

import pytest

from analysis.errors import ClosePairsError
from dashboard.cli.commands import parse, parse_site
from tests.browser.driving import QuickServer, plain_panel_serve
from tests.server.web_client import WebClient

ONLY_OURS = {"command", "version", "passed_on", "address", "port", "show"}
OF_THE_COMMAND = {"analysis", "groups", "task"}
"""What the parser notes of every command, and no option sets."""


def test_it_takes_every_option_of_serve_but_where_to_listen():
    words = ["a.toml", "b.zip", "--aggregate-only", "--min-count", "7", "--no-uploads", "--workers", "1"]
    parsed = vars(parse(["serve", *words]))
    served = {name: parsed[name] for name in parsed.keys() - ONLY_OURS - OF_THE_COMMAND}
    assert vars(parse_site(words)) == served
    assert vars(parse_site([words[0], *words[2:], words[1]])) == served


@pytest.mark.parametrize(
    "words",
    [
        "--port 80",
        "--address 127.0.0.1",
        "--show",
        "--help",
        "--aggregate",
        "--aggregate_only",
        "--basic-auth s3cret",
        "--basic-auth=s3cret",
    ],
)
def test_other_options_are_refused_by_name(words):
    with pytest.raises(ClosePairsError, match="cannot take effect after --args") as refusal:
        parse_site(["a.toml", *words.split()])
    assert str(refusal.value).startswith(words.replace("=", " ").split()[0] + " ")
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("panels", "ours", "cause"),
    [
        ((), ("--agregate-only",), "--agregate-only cannot take effect"),
        ((), ("--aggregate-only", "--min-count", "1"), "--min-count must be at least 2"),
        (("--num-threads", "2"), (), "--num-threads cannot be used"),
        (("--reuse-sessions",), (), "--reuse-sessions cannot be used"),
        (("--basic-auth", "team.json", "--cookie-secret", "for this test"), (), "there is no such file"),
    ],
)
def test_after_a_bad_option_no_visit_gets_a_study(panels, ours, cause):
    server = QuickServer(*panels, **plain_panel_serve(*ours))
    try:
        client = WebClient()
        if "--basic-auth" in panels:  # Panel takes the missing file's name for the password.
            client.open(f"{server.url}/login", {"username": "guesser", "password": "team.json"}, follow=False)
        for _ in range(2):
            client.open(f"{server.url}/app?study=burkitt")
            assert "This server shows no study" in client.body
            assert "<script" not in client.body and cause not in client.body
    finally:
        log = server.stop()
    assert cause in log and "Traceback" not in log


def test_with_warm_a_bad_option_stops_the_server_at_its_start():
    plain = plain_panel_serve("no-study.toml")
    words = [*plain["command"], "--warm", "--port", str(plain["port"]), *plain["last"]]
    ended = subprocess.run(words, capture_output=True, text=True, timeout=120, check=False)
    assert ended.returncode == 2 and "There is no file or folder 'no-study.toml'" in ended.stderr
