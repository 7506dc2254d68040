"""As much of a browser as a login needs: cookies and redirects, on one server."""

from http.client import HTTPConnection
from http.cookies import SimpleCookie
from urllib.parse import urlencode, urljoin, urlsplit


class WebClient:
    """After `open`, it has the last answer's `url`, `status`, `location` and `body`."""

    def __init__(self, cookies=()):
        self.cookies = dict(cookies)

    def open(self, url, form=None, *, query=None, follow=True, headers=()):
        url += f"?{urlencode(query)}" if query else ""
        parts = urlsplit(url)
        headers = dict(headers) | {
            "Cookie": "; ".join(f"{name}={one.coded_value}" for name, one in self.cookies.items()),
            "Content-Type": "application/x-www-form-urlencoded",
        }
        connection = HTTPConnection("127.0.0.1", parts.port)
        target = url.removeprefix(f"http://{parts.netloc}")
        connection.request("POST" if form else "GET", target, form and urlencode(form), headers)
        answer = connection.getresponse()
        self.url = url
        self.status = answer.status
        self.location = answer.getheader("Location")
        self.body = answer.read().decode()
        connection.close()
        for line in answer.headers.get_all("Set-Cookie", []):
            self.cookies |= SimpleCookie(line)
        self.cookies = {name: one for name, one in self.cookies.items() if one.value}
        if follow and self.location:
            onward = urljoin(url, self.location)
            assert urlsplit(onward).netloc == parts.netloc
            self.open(onward)
