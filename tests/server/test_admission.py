"""Who gets a page. Every server here listens on the loopback address; only headers speak of other machines."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest
from tornado.httputil import HTTPHeaders, HTTPServerRequest, RequestStartLine

from analysis.errors import ClosePairsError
from dashboard.cli import serve
from dashboard.cli.commands import parse
from dashboard.server.admission import Admission
from dashboard.server.logins import read_logins
from tests.browser.driving import QuickServer, plain_panel_serve
from tests.release.record import FOLDER
from tests.server.web_client import WebClient

TLS = "--ssl-certfile cert.pem"
OAUTH = "--oauth-provider github"


def logins_of(words):
    arguments = parse(["serve", *words.split()])
    _, options = serve.panel_options(arguments)
    logins = read_logins(options, arguments.allow_users)
    serve.require_safe(arguments, options, logins)
    return logins


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("--address 0.0.0.0", "--insecure-no-login"),
        (f"--address 0.0.0.0 {TLS}", "--insecure-no-login"),
        ("--allow-websocket-origin stats.invalid", "--insecure-no-login"),
        ("--allow-websocket-origin *", "--insecure-no-login"),
        (f"--address :: {TLS} --basic-auth horse --oauth-guest-endpoints /app", "--insecure-no-login"),
        (f"--address :: {TLS} {OAUTH} --allow-users ann --oauth-optional", "--insecure-no-login"),
        ("--address 0.0.0.0 --basic-auth horse", "--insecure-http"),
        ("--address 0.0.0.0 --auth-module ours.py", "--insecure-http"),
        (OAUTH, "--allow-users ann"),
    ],
)
def test_an_unsafe_server_needs_its_flag(words, flag):
    with pytest.raises(ClosePairsError, match=flag):
        logins_of(words)
    logins_of(f"{words} {flag}")


@pytest.mark.parametrize(
    ("words", "is_required"),
    [
        ("", False),
        ("--address ::1 --allow-websocket-origin localhost:8000 --allow-websocket-origin [::1]:8000", False),
        (f"--address 0.0.0.0 {TLS} --basic-auth horse", True),
        ("--allow-websocket-origin stats.invalid --basic-auth horse", True),
    ],
)
def test_a_safe_one_needs_none(words, is_required):
    assert logins_of(words).is_required == is_required


def test_the_list_of_users_takes_whole_names_and_domains():
    logins = logins_of(f"{OAUTH} --allow-users Ann,bob@one.invalid --allow-users @two.invalid")
    welcome = ["ann", "BOB@one.invalid", "eve@two.invalid"]
    others = ["anna", "eve@one.invalid", "two.invalid", "eve@xtwo.invalid", "eve@two.invalid@x.invalid"]
    assert list(filter(logins.allows, [*welcome, *others])) == welcome
    for words in ("--allow-users ann", f"{OAUTH} --allow-users *", f"{OAUTH} --allow-users ,"):
        with pytest.raises(ClosePairsError, match="--allow-users"):
            logins_of(words)


def test_a_visitor_from_another_machine_cannot_claim_to_be_here():
    def request(peer):
        connection = SimpleNamespace(context=SimpleNamespace(address=(peer, 1)))
        headers = HTTPHeaders({"Host": "localhost:5006"})
        made = HTTPServerRequest(
            start_line=RequestStartLine("GET", "/app", "HTTP/1.1"),
            headers=headers,
            server_connection=connection,
        )
        made.remote_ip = "127.0.0.1"  # as --use-xheaders lets a visitor set it
        return made

    far, near = request("192.0.2.7"), request("::ffff:127.0.0.1")
    assert "serves only its own machine" in Admission().refusal(far)
    assert "plain HTTP" in Admission(has_login=True).refusal(far)
    for admission in (Admission(insecure_no_login=True), Admission(has_login=True, insecure_http=True)):
        assert admission.refusal(far) == ""
    assert Admission().refusal(near) == Admission(has_login=True).refusal(near) == ""


def gets_page(client, url, **options):
    client.open(url, **options)
    return "/login" not in client.url and "<script" in client.body


@pytest.mark.parametrize("is_plain", [False, True])
def test_own_studies_need_the_printed_link_and_bundled_ones_do_not(is_plain):
    server = QuickServer("--warm", **plain_panel_serve(FOLDER)) if is_plain else QuickServer(FOLDER)
    try:
        owner, other = WebClient(), WebClient()
        own = f"{server.url}/app?study=format-1&tab=power"
        assert gets_page(other, f"{server.url}/app?study=burkitt&tab=power")
        for link in (own, f"{own}&token=guess", f"{own}&token=", f"{server.url}/app?study=absent"):
            assert not gets_page(other, link) and "link that it printed" in other.body
        assert gets_page(owner, f"{server.url}/app?tab=power&{server.secret}")
        assert gets_page(owner, own)
        for headers in ({"Host": "stats.invalid"}, {"X-Forwarded-For": "192.0.2.7"}):
            assert not gets_page(other, f"{server.url}/app?study=burkitt", headers=headers)
            assert "serves only its own machine" in other.body
    finally:
        assert "Traceback" not in server.stop()


def test_the_browser_gets_the_secret_by_a_file_and_not_on_its_command_line(tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    serve._open_in_browser("http://localhost:1/app?token=s3cret", str(tmp_path))
    assert (
        "s3cret" not in opened[0] and "token=s3cret" in (tmp_path / opened[0].rpartition("/")[2]).read_text()
    )


def test_a_bundled_study_can_be_named_and_then_comes_first():
    site = serve.build_site(parse(["serve", "burkitt", str(FOLDER), "--workers", "1"]), logins_of(""))
    assert list(site.studies)[:3] == ["burkitt", "format-1", "imd"] and site.secret_query
    assert serve.build_site(parse(["serve", "imd"]), logins_of("")).secret_query == ""


class Provider(BaseHTTPRequestHandler):
    """It knows everyone. The code that it is given is the user's claims."""

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.server.claims = json.loads(form["code"][0])
        self.answer({"access_token": "any"})

    def do_GET(self):
        self.answer(self.server.claims)

    def answer(self, content):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def log_message(self, *_):
        pass


def test_only_those_on_the_list_get_in_by_oauth():
    provider = HTTPServer(("127.0.0.1", 0), Provider)
    threading.Thread(target=provider.serve_forever, daemon=True).start()
    urls = dict.fromkeys(
        ("AUTHORIZE_URL", "TOKEN_URL", "USER_URL"), f"http://127.0.0.1:{provider.server_port}/"
    )
    oauth = ("--oauth-provider", "generic", "--oauth-key", "key", "--oauth-secret", "secret")
    server = QuickServer(
        *oauth, "--oauth-extra-params", urls, "--allow-users", "ann@one.invalid,@two.invalid"
    )

    def log_in(**claims):
        client = WebClient()
        client.open(f"{server.url}/login", follow=False)
        (state,) = parse_qs(urlsplit(client.location).query)["state"]
        client.open(f"{server.url}/login", query={"code": json.dumps(claims), "state": state}, follow=False)
        told = client.body
        client.open(f"{server.url}/app", follow=False)
        return client.status, told

    try:
        assert (
            log_in(email="ann@one.invalid")[0]
            == log_in(email="bob@two.invalid", email_verified=True)[0]
            == 200
        )
        status, told = log_in(email="eve@one.invalid")
        assert status == 302 and "eve@one.invalid cannot log in" in told
        status, told = log_in(email="eve@two.invalid", email_verified=False)
        assert status == 302 and "has not verified" in told
    finally:
        provider.shutdown()
        assert "Traceback" not in server.stop()
