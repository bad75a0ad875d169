"""Decides which requests are answered: the host that they name, the site that sent them, and the login."""

import asyncio
from collections.abc import Awaitable, Callable
from urllib.parse import urlsplit

from aiohttp import web

from shmd.config.dashboard import User
from shmd.config.network import is_local
from shmd.dashboard.logins import TOKEN_S, Logins
from shmd.logs import Complaints

COOKIE, OWN_PAGE = "shmd-login", "X-Shmd-Page"
OPEN = ("/login", "/words")  # what the login page needs
WRONG_PASSWORD_S = 1.0
MOST_LOGGING_IN = 20  # addresses at once
# Plotly styles its elements inline. No script runs that does not come from here.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class Guard:
    def __init__(self, users: list[User]) -> None:
        self.logins, self.complaints = Logins(users), Complaints()
        self.logging_in, self.hashing = set[str | None](), asyncio.Lock()

    def user(self, request: web.Request) -> User | None:
        return self.logins.user_of(request.cookies.get(COOKIE, ""))

    @web.middleware
    async def admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        # Without a login, another site could point its own name at this machine and so become the same origin.
        if not self.logins.users and not _names_loopback(request.host):
            raise web.HTTPForbidden(text="Without [[users]], the dashboard answers only to localhost.")
        if request.method not in ("GET", "HEAD") and not _from_here(request):
            raise web.HTTPForbidden(text="This request did not come from the dashboard's own page.")
        user = self.user(request)
        if self.logins.users and not user and request.path not in OPEN and not request.path.startswith("/static/"):
            raise web.HTTPUnauthorized(text="Log in first.") if request.path != "/" else web.HTTPSeeOther("login")
        response = await handler(request)
        if user and request.path == "/api/renew":
            self._remember(request, response, user)
        return response

    def _remember(self, request: web.Request, response: web.StreamResponse, user: User) -> None:
        secure = request.secure or request.headers.get("X-Forwarded-Proto") == "https"
        token = self.logins.token(user)
        response.set_cookie(COOKIE, token, max_age=TOKEN_S, httponly=True, samesite="Lax", secure=secure)

    async def log_in(self, request: web.Request) -> web.Response:
        """One attempt at a time from each address, and a second's wait after a wrong one."""
        form = await request.post()
        if request.remote in self.logging_in or len(self.logging_in) >= MOST_LOGGING_IN:
            raise web.HTTPTooManyRequests(text="Too many attempts at once. Try again in a moment.")
        user = None
        self.logging_in.add(request.remote)
        try:
            if self.logins.users:
                async with self.hashing:
                    given = (str(form.get(key, "")) for key in ("name", "password"))
                    user = await asyncio.to_thread(self.logins.check, *given)
            if not user:
                self.complaints.note("a login failed", request.remote)
                await asyncio.sleep(WRONG_PASSWORD_S)
        finally:
            self.logging_in.discard(request.remote)
        response = web.Response(status=303, headers={"Location": "./" if user else "login#wrong"})
        if user:
            self._remember(request, response, user)
        return response

    async def log_out(self, request: web.Request) -> web.Response:
        response = web.Response(status=303, headers={"Location": "login"})
        response.del_cookie(COOKIE)
        return response


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)


def _names_loopback(host: str) -> bool:
    try:
        return is_local(f"{urlsplit(f'//{host}').hostname}:1")
    except ValueError:
        return False


def _from_here(request: web.Request) -> bool:
    """No other site's page can add a header, or forge those in which the browser says where a request began."""
    if request.path.startswith("/api/") and OWN_PAGE not in request.headers:
        return False
    if site := request.headers.get("Sec-Fetch-Site"):
        return site == "same-origin"
    return request.headers.get("Origin", f"://{request.host}").partition("://")[2] == request.host
