"""The dashboard's pages, and the requests that their scripts make."""

import gzip
import hashlib
import mimetypes
from collections import Counter
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from aiohttp import web
from pydantic import ValidationError

from shmd.config.dashboard import Dashboard
from shmd.dashboard import views
from shmd.dashboard.guard import Guard, Handler, add_headers
from shmd.dashboard.link import Link
from shmd.dashboard.rewording import LANGUAGES
from shmd.dashboard.viewer import Viewer
from shmd.errors import InputError
from shmd.messages import Event, Language
from shmd.wire.control import Acknowledge, RecordInspection
from shmd.wording import CATALOGUES

STATIC = Path(__file__).with_name("static")
DAY_S = 86_400
SPANS_S = (600, 3600, DAY_S, 30 * DAY_S, 365 * DAY_S, 3650 * DAY_S)
WAVEFORMS_FRESH_S, HISTORY_FRESH_S = 0.45, 5.0
# A report comes from another machine, so it gets no scripts and no origin.
REPORT_POLICY = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
PAGE = "dashboard.page."
LARGEST_REQUEST_BYTES = 2**16


def application(settings: Dashboard, links: list[Link]) -> web.Application:
    guard = Guard(settings.users)
    api = Api(settings.title, links, guard)
    app = web.Application(middlewares=[guard.admit, _explain], client_max_size=LARGEST_REQUEST_BYTES)
    app.on_response_prepare.append(add_headers)
    app.add_routes(
        [
            *(web.get(path, _file) for path in ("/", "/login", "/static/{name}")),
            web.post("/login", guard.log_in),
            web.post("/logout", guard.log_out),
            web.get("/words", api.words),
            web.get("/api/renew", api.session),
            web.get("/api/sites", api.overview),
            web.get("/api/sites/{site}", api.detail),
            web.get("/api/sites/{site}/waveforms", api.waveforms),
            web.get(r"/api/sites/{site}/history/{seconds:\d{1,12}}", api.history),
            web.get(r"/api/sites/{site}/events/{skip:\d{1,9}}", api.events),
            web.get("/api/sites/{site}/reports/{event}", api.report),
            web.post("/api/sites/{site}/ack", api.acknowledge),
            web.post("/api/sites/{site}/inspection", api.inspection),
        ]
    )
    return app


@web.middleware
async def _explain(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except TimeoutError as error:
        raise web.HTTPGatewayTimeout(text=str(error)) from None
    except ValidationError as error:
        first = error.errors()[0]
        raise web.HTTPBadRequest(text=f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    except (InputError, ValueError) as error:
        raise web.HTTPBadRequest(text=str(error)) from None


@cache
def _files() -> dict[str, tuple[bytes, str]]:
    """Each packed, with its digest."""
    plotly = find_spec("plotly")
    assert plotly and plotly.origin
    paths = [*STATIC.iterdir(), Path(plotly.origin).with_name("package_data") / "plotly.min.js"]
    packed = {path.name: gzip.compress(path.read_bytes(), 5, mtime=0) for path in paths}
    return {name: (data, f'"{hashlib.sha256(data).hexdigest()[:20]}"') for name, data in packed.items()}


async def _file(request: web.Request) -> web.Response:
    name = request.match_info.get("name") or ("index.html" if request.path == "/" else "login.html")
    if name not in _files():
        raise web.HTTPNotFound
    data, digest = _files()[name]
    headers = {"ETag": digest, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
    if request.headers.get("If-None-Match") == digest:
        return web.Response(status=304, headers=headers)
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        headers["Content-Encoding"] = "gzip"
    else:
        data = gzip.decompress(data)
    return web.Response(body=data, headers=headers, content_type=mimetypes.guess_type(name)[0], charset="utf-8")


def _json(content: dict[str, Any]) -> web.Response:
    response = web.json_response(content)
    response.enable_compression()
    return response


def _chosen_language(request: web.Request) -> Language | None:
    return next((language for language in LANGUAGES if language == request.query.get("language")), None)


class Api:
    def __init__(self, title: str, links: list[Link], guard: Guard) -> None:
        self.title, self.links, self.guard = title, {link.key: link for link in links}, guard

    def _link(self, request: web.Request) -> Link:
        if (link := self.links.get(request.match_info["site"])) is None:
            raise web.HTTPNotFound(text="The dashboard has no such site.")
        return link

    def _viewer(self, request: web.Request) -> Viewer:
        return Viewer(self._link(request), _chosen_language(request), request.query.get("zone"))

    def _usual_language(self) -> Language:
        """That of most sites, for the pages that belong to no single one."""
        spoken = Counter(link.info.language for link in self.links.values() if link.heartbeat)
        return max(LANGUAGES, key=lambda language: spoken[language])

    async def words(self, request: web.Request) -> web.Response:
        """The templates that the scripts fill in themselves."""
        catalogues = {
            language: {
                key.removeprefix(PAGE): text for key, text in catalogue.items() if key.startswith((PAGE, "tag."))
            }
            for language, catalogue in CATALOGUES.items()
        }
        return _json({"language": self._usual_language(), "catalogues": catalogues})

    async def session(self, request: web.Request) -> web.Response:
        user = self.guard.user(request)
        about = {"user": user.name if user else None, "may_acknowledge": not user or user.may_acknowledge}
        return _json({"title": self.title, "only": next(iter(self.links)) if len(self.links) == 1 else None, **about})

    async def overview(self, request: web.Request) -> web.Response:
        language = _chosen_language(request) or self._usual_language()
        viewers = [Viewer(link, language, request.query.get("zone")) for link in self.links.values()]
        return _json({"sites": views.overview(viewers), "language": language})

    async def detail(self, request: web.Request) -> web.Response:
        return _json(views.detail(self._viewer(request), float(request.query.get("after", "-inf"))))

    async def waveforms(self, request: web.Request) -> web.Response:
        return _json(await self._link(request).shared_request(WAVEFORMS_FRESH_S, "waveforms"))

    async def history(self, request: web.Request) -> web.Response:
        if (seconds := int(request.match_info["seconds"])) not in SPANS_S:
            raise InputError(f"the span must be one of {SPANS_S} seconds")
        return _json(await self._link(request).shared_request(HISTORY_FRESH_S, "history", seconds=seconds, points=600))

    async def events(self, request: web.Request) -> web.Response:
        viewer = self._viewer(request)
        reply = await viewer.link.request("events", skip=int(request.match_info["skip"]))
        return _json({"events": [views.event_row(viewer, Event.model_validate(event)) for event in reply["events"]]})

    async def report(self, request: web.Request) -> web.Response:
        reply = await self._link(request).request("report", event=request.match_info["event"])
        return web.Response(
            text=reply["html"], content_type="text/html", headers={"Content-Security-Policy": REPORT_POLICY}
        )

    def _check_permission(self, request: web.Request) -> None:
        if (user := self.guard.user(request)) and not user.may_acknowledge:
            raise web.HTTPForbidden(text=self._viewer(request).say("refused.user", name=user.name))

    def _signed(self, request: web.Request, typed: str) -> str:
        """A typed name is only a claim, so the login is kept beside it."""
        if not (by := typed.strip()):
            raise InputError(self._viewer(request).say("refused.name"))
        user = self.guard.user(request)
        return f"{by[:100]} (login {user.name[:90]})" if user and by != user.name else by

    async def acknowledge(self, request: web.Request) -> web.Response:
        self._check_permission(request)
        link, asked = self._link(request), Acknowledge.model_validate_json(await request.read())
        return _json(
            await link.request("ack", id=asked.id, by=self._signed(request, asked.by), note=asked.note or None)
        )

    async def inspection(self, request: web.Request) -> web.Response:
        self._check_permission(request)
        link, asked = self._link(request), RecordInspection.model_validate_json(await request.read())
        if link.takes_inspections is False:
            raise InputError(self._viewer(request).say("page.inspect.old"))
        by = self._signed(request, asked.by)
        return _json(await link.request("inspection", tag=asked.tag, by=by, note=asked.note or None))
