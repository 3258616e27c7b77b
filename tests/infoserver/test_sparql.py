import asyncio
import select
import socket
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import psutil
import pytest
from pyoxigraph import RdfFormat, Store, parse

from infoserver import sparql, vocabulary
from infoserver.catalogue import Entry
from infoserver.geodesy import Place
from mih import elements as ie
from mih.codes import Status
from mih.types import MacAddr, NetworkType
from mih.vendor_pb2 import CellInfo
from tests.infoserver.support import Bench, names

IDS = "SELECT ?id WHERE { ?n mihbasic:ie_network_id ?id } ORDER BY ?id"
PRODUCT = " ".join(f"?s{n} ?p{n} ?o{n} ." for n in range(9))
ENDLESS = f"SELECT (COUNT(*) AS ?n) {{ {PRODUCT} }}"


def ask(bench, *texts, **fields):
    return bench.ask(rdf_queries=tuple(ie.RdfData(None, text) for text in texts), **fields)


def rows(data):
    assert data.mime_type == "application/sparql-results+xml"
    results = ElementTree.fromstring(data.body).iterfind(".//{*}result")
    return [{binding.get("name"): binding[0].text for binding in row} for row in results]


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """Longer than any test may take, so that only the limit under test can end a query."""
    monkeypatch.setattr(sparql, "MAX_SECONDS", 1000)


@pytest.fixture
def workers(monkeypatch):
    """The processes that the server has started."""
    started = []

    def start(*args, **options):
        started.append(subprocess.Popen(*args, **options))
        return started[-1]

    monkeypatch.setattr(sparql, "Popen", start)
    return started


@pytest.mark.real_io
async def test_one_request_mixes_kinds_of_query():
    by_cell = """SELECT ?id ?type ?east {
        ?n mihbasic:ie_network_id ?id ; mihbasic:ie_network_type/mihbasic:link_type ?type ;
           mihbasic:ie_container_poa/mihbasic:ie_poa_location ?at .
        ?at mihbasic:location_cell_id "3" ; mihbasic:longitude ?east }"""
    texts = (ie.RdfData(None, IDS), ie.RdfData("application/sparql-query", by_cell))
    response = await Bench().ask(ie.BinaryQuery(), rdf_queries=texts)
    assert names(response.answers[0]) == ["bs1", "ap1", "ap2"]
    assert rows(response.rdf_answers[0]) == [{"id": "ap1"}, {"id": "ap2"}, {"id": "bs1"}]
    (row,) = rows(response.rdf_answers[1])
    assert (row["id"], row["type"]) == ("ap2", "19")
    assert float(row["east"]) == pytest.approx(1000 / 111_319.49)


@pytest.mark.real_io
async def test_the_graph_follows_the_cells_state():
    bench = Bench()
    await bench.switch("ap1", up=False)
    query = """SELECT * { ?n mihbasic:ie_network_id ?id ; mihlab:down ?down
        BIND (EXISTS { ?n mihbasic:ie_container_poa [] } AS ?poa) } ORDER BY ?id"""
    response = await ask(bench, query)
    assert [(row["id"], row["down"], row["poa"]) for row in rows(response.rdf_answers[0])] == [
        ("ap1", "true", "false"),
        ("ap2", "false", "true"),
        ("bs1", "false", "true"),
    ]


@pytest.mark.real_io
async def test_ids_stay_text():
    ids = ["007", "1e3", "@id", "_:b", "urn:x", 'a" . <urn:s> <urn:p> "<b>&\\', "from service"]
    entry = Entry(1, NetworkType(), MacAddr(b"a"), 1, Place(0, 0), CellInfo())
    entries = [replace(entry, number=n, info=CellInfo(id=id)) for n, id in enumerate(ids)]
    query = IDS.replace("}", "FILTER (DATATYPE(?id) = xsd:string) }")
    (data,) = await sparql.Sparql().answer([ie.RdfData(None, query)], entries, 9000)
    assert [row["id"] for row in rows(data)] == sorted(ids)


@pytest.mark.real_io
async def test_the_schemas_declare_exactly_the_properties_in_use():
    bench = Bench()
    urls = (await bench.ask(want_schema_urls=True)).schema_urls
    response = await ask(bench, "CONSTRUCT WHERE { ?s ?p ?o }", want_schemas=urls)
    rdf, declared = vocabulary.PREFIXES["rdf"], set()
    for schema in response.schemas:
        triples = parse(schema.body, RdfFormat.from_media_type(schema.mime_type))
        declared |= {t.subject.value for t in triples if t.object.value == rdf + "Property"}
    used = {t.predicate.value for t in parse(response.rdf_answers[0].body, RdfFormat.RDF_XML)}
    assert used - {rdf + "type"} == declared
    assert (await bench.ask(want_schemas=("urn:other",))).status == Status.REJECTED
    assert (await bench.ask(want_schemas=urls, uir=True)).status == Status.FAILURE


@pytest.mark.real_io
async def test_forbidden_words_are_fine_where_they_are_no_keywords():
    query = r"""SELECT * { BIND ("SERVICE from\\from" AS ?from) # a SERVICE
        BIND (<urn:x/service> AS ?service) OPTIONAL { ?n mihbasic:ie_service_provider_id ?p } }"""
    response = await ask(Bench(), query)
    assert rows(response.rdf_answers[0]) == [
        {"from": "SERVICE from\\from", "service": "urn:x/service"}
    ]


@pytest.mark.parametrize(
    "query",
    [
        ie.RdfData(None, "SELECT"),
        ie.RdfData(None, 'ASK { ?s ?p "\udcff" }'),
        ie.RdfData("a/b", IDS),
    ],
)
@pytest.mark.real_io
async def test_what_is_not_sparql_is_rejected(query):
    assert (await Bench().ask(rdf_queries=(query,))).status == Status.REJECTED


async def test_sparql_is_rejected_on_virtual_time():
    assert (await ask(Bench(), IDS)).status == Status.REJECTED


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server


def aimed(query, listener):
    return query.replace("URL", f"http://127.0.0.1:{listener.getsockname()[1]}/")


def was_called(listener):
    return bool(select.select([listener], [], [], 0)[0])


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * { SERVICE <URL> { ?s ?p ?o } }",
        "SELECT*{sErViCeSILENT<URL>{}}",
        "SELECT * { \\u0053ERVICE <URL> {} }",
        "SELECT * { ?s ?p 0SERVICE<URL>{} }",
        "SELECT * { ?s mihlab:down?falseSERVICE<URL>{} }",
        "SELECT * { FILTER(1<2)SERVICE#>\n<URL>{} }",
        "PREFIX : <URL> SELECT * { SERVICE:x{} }",
        "ASK { BIND (<URL> AS ?u) FILTER EXISTS { SERVICE # '\n ?u {} } }",
        "SELECT*FROM<URL>{ ?s ?p ?o }",
        "SELECT * FROM NAMED <FILE> { GRAPH ?g { ?s ?p ?o } }",
        "LOAD <URL>",
        "LOAD <FILE>",
        "DELETE WHERE { ?s ?p ?o }",
    ],
)
@pytest.mark.real_io
async def test_a_query_reaches_nothing_outside(query, listener, tmp_path):
    (file := tmp_path / "data.nt").write_text("<urn:s> <urn:p> <urn:o> .")
    response = await ask(Bench(), aimed(query, listener).replace("FILE", file.as_uri()))
    assert response.status == Status.REJECTED
    assert not was_called(listener)


@pytest.mark.real_io
async def test_the_worker_opens_no_socket_even_for_a_keyword_that_got_through(
    listener, monkeypatch
):
    query = aimed("SELECT * { SERVICE <URL> {} }", listener)
    monkeypatch.setattr(sparql, "_text", lambda query: query.body)
    assert (await ask(Bench(), query)).status == Status.REJECTED
    assert not was_called(listener)
    # Oxigraph left to itself does call, so the listener would have noticed.
    call = asyncio.create_task(asyncio.to_thread(lambda: list(Store().query(query))))
    listener.settimeout(120)
    (await asyncio.to_thread(listener.accept))[0].close()
    await asyncio.gather(call, return_exceptions=True)


DOUBLING = " ".join(f"BIND (CONCAT(?v{n}, ?v{n}) AS ?v{n + 1})" for n in range(29))


@pytest.mark.parametrize(
    ("query", "seconds"),
    [
        (ENDLESS, 0.5),
        (f"SELECT * {{ {PRODUCT} }}", None),
        (f'SELECT (STRLEN(?v29) AS ?n) {{ BIND ("a" AS ?v0) {DOUBLING} }}', None),
        ("ASK " + "{" * 25_000 + "}" * 25_000, None),
    ],
    ids=["time", "output", "memory", "nesting"],
)
@pytest.mark.real_io
async def test_a_query_past_a_limit_fails_and_others_go_on(query, seconds, workers, monkeypatch):
    bench = Bench()
    with monkeypatch.context() as patch:
        patch.setattr(sparql, "MAX_SECONDS", seconds or sparql.MAX_SECONDS)
        heavy = ask(bench, query)
        assert (await bench.ask(ie.BinaryQuery())).status == Status.SUCCESS
        assert not heavy.done()
        assert (await heavy).status == Status.FAILURE
    assert len(rows((await ask(bench, IDS)).rdf_answers[0])) == 3
    assert all(worker.returncode is not None for worker in workers)


@pytest.mark.real_io
async def test_the_queue_is_bounded_and_closing_empties_it(workers):
    bench = Bench()
    admitted = [ask(bench, ENDLESS) for _ in range(sparql.MAX_RUNNING + sparql.MAX_WAITING)]
    assert (await ask(bench, IDS)).status == Status.FAILURE
    while len(workers) < sparql.MAX_RUNNING:
        await asyncio.sleep(0.01)
    assert not any(each.done() for each in admitted)
    bench.server.close()
    assert all(worker.returncode is not None for worker in workers)
    responses = await asyncio.gather(*admitted, ask(bench, IDS))
    assert {response.status for response in responses} == {Status.FAILURE}
    assert len(workers) == sparql.MAX_RUNNING


@pytest.mark.real_io
async def test_a_busy_worker_ends_when_the_server_is_gone(workers):
    pending = ask(Bench(), ENDLESS)
    while not workers or psutil.Process(workers[0].pid).num_threads() < 2:  # it has its job
        await asyncio.sleep(0.01)
    workers[0].stdin.close()  # as the system does for a server that is killed
    assert await asyncio.to_thread(workers[0].wait) == 1
    assert (await pending).status == Status.FAILURE


def test_oxigraph_is_imported_late():
    code = "import sys, mihlab.engines.messages.infoserver; sys.exit('pyoxigraph' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
