"""Answers to MIH_Get_Information, and MIH_Push_Information when a cell's state changes."""

import asyncio
from collections.abc import Awaitable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from infoserver import answers, vocabulary
from infoserver.catalogue import Catalogue, Entry
from infoserver.errors import Rejected, Unanswered
from infoserver.geodesy import Place
from infoserver.sparql import Sparql
from mih import Mihf, NoResponse
from mih import messages as m
from mih.codes import QueryTypes
from mih.elements import RdfData
from mih.message import Request

MAX_RESPONSE = 60_000
"""Octets in a frame, which fits one datagram. Page a longer list with RPT_LIMIT."""
MAX_UNAUTHENTICATED = 1_200
MAX_QUERIES = 16
"""Of each kind, in one request."""

_RDF = QueryTypes.RDF_DATA | QueryTypes.RDF_SCHEMA_URL | QueryTypes.RDF_SCHEMA

_Request = m.GetInformationRequest
_Response = m.GetInformationResponse


class InformationServer:
    def __init__(self, mihf: Mihf, entries: Iterable[Entry], origin: Place) -> None:
        self.mihf = mihf
        self._catalogue = Catalogue(entries, origin)
        self._sparql = Sparql()
        self._roll_call: asyncio.Future[None] | None = None
        self._has_rdf = vocabulary.available()
        mihf.query_types = QueryTypes.BINARY | _RDF if self._has_rdf else QueryTypes.BINARY
        mihf.on_register = partial(self._on_change, down=False)
        mihf.on_deregister = partial(self._on_change, down=True)
        mihf.expires = self._catalogue.__contains__  # a visitor's clock may be slower than ours
        mihf.serve(_Request, self._on_query)

    def close(self) -> None:
        """End the SPARQL workers. Their queries fail, as do those that wait or come later."""
        self._sparql.close()

    async def keep_watch(self, witness: str, listeners: Iterable[str]) -> None:
        """For a server that may have started in mid-run, when its peers think they are registered.

        They are told to register again, and cells that stay silent are down. Silence means
        nothing unless ``witness``, an MIHF beside the cells, answers. This never returns.
        """
        self._roll_call = asyncio.ensure_future(self._call_roll(witness))
        await asyncio.gather(self._roll_call, *map(self._recall, listeners))
        while True:
            await asyncio.sleep(self.mihf.timers.lifetime_s)
            await self._call_roll(witness)

    async def _call_roll(self, witness: str) -> None:
        async def call(cell: str) -> None:
            if not await self._recall(cell):
                self._on_change(cell, down=True)

        working = [entry.info.id for entry in self._catalogue.entries() if not entry.info.down]
        doubted = [cell for cell in working if cell not in self.mihf.peers]
        if doubted and await self._answers(witness, m.CapabilityDiscoverRequest()):
            await asyncio.gather(*map(call, doubted))

    async def _recall(self, peer: str) -> bool:
        """Have a peer register anew. False if it is silent."""
        peers = self.mihf.peers
        return peer in peers or await self._answers(peer, m.DeRegisterRequest()) or peer in peers

    async def _answers(self, peer: str, request: Request[Any]) -> bool:
        with suppress(NoResponse):
            await self.mihf.request(peer, request)
            return True
        return False

    def _on_change(self, peer: str, down: bool) -> None:
        if entry := self._catalogue.mark(peer, down):
            push = answers.push(entry)
            for listener in list(self.mihf.peers):
                if listener not in self._catalogue:
                    self.mihf.indicate(listener, push)

    def _on_query(self, request: _Request) -> _Response | Awaitable[_Response]:
        if self._roll_call and not self._roll_call.done():
            return self._after(self._roll_call, request)
        try:
            self._check(request)
            if request.rdf_queries:
                return self._after_sparql(request, request.rdf_queries)
            return self._respond(request)
        except Unanswered as error:
            return _Response(status=error.status)

    async def _after(self, roll_call: asyncio.Future[None], request: _Request) -> _Response:
        await asyncio.wait([roll_call])
        response = self._on_query(request)
        return response if isinstance(response, _Response) else await response

    def _check(self, request: _Request) -> None:
        lists = request.queries, request.rdf_queries, request.want_schemas
        if any(len(each or ()) > MAX_QUERIES for each in lists):
            raise Rejected("there are too many queries")
        wants_rdf = request.rdf_queries or request.want_schema_urls or request.want_schemas
        if wants_rdf and not self._has_rdf:
            raise Rejected("Oxigraph is not installed")
        if not wants_rdf and not request.queries:
            raise Rejected("there is no query")

    async def _after_sparql(self, request: _Request, queries: tuple[RdfData, ...]) -> _Response:
        entries = self._catalogue.entries()
        octets = _asked_size(request) or MAX_RESPONSE
        try:
            return self._respond(request, await self._sparql.answer(queries, entries, octets))
        except Unanswered as error:
            return _Response(status=error.status)

    def _respond(self, request: _Request, results: tuple[RdfData, ...] | None = None) -> _Response:
        response = _Response(
            source=self.mihf.id,  # the ids count toward the size
            destination=request.source,
            rdf_answers=results,
            schema_urls=tuple(vocabulary.SCHEMAS) if request.want_schema_urls else None,
            schemas=tuple(map(vocabulary.schema, request.want_schemas or ())) or None,
        )
        selections = [
            answers.Selection(self._catalogue.select(query), query.template)
            for query in request.queries or ()
        ]
        # A client that asked for no limit would take a part for the whole, so it gets a status.
        octets = _asked_size(request)
        return answers.fill(response, selections, octets or MAX_RESPONSE, may_cut=bool(octets))


def _asked_size(request: _Request) -> int | None:
    """The size limit that the request brings on itself, if any."""
    limits = [request.max_response_size] if request.max_response_size else []
    if request.uir or request.unauthenticated:
        limits.append(MAX_UNAUTHENTICATED)
    return min(*limits, MAX_RESPONSE) if limits else None
