"""Publishers that are down, silent or slow, on loopback. Waits are scaled down a tenfold."""

import time

import pytest
from cases import NEAR, b, chance
from serving import SILENCE, Trickle

import geohaz
from geohaz import GeohazError, GeohazWarning
from geohaz.errors import Unavailable
from geohaz.io.read.remote import fetch
from geohaz.io.read.remote.fetch import Address, Failure, Network


@pytest.fixture
def three(publisher, monkeypatch):
    for limit in ("_HURRIED_SILENCE_S", "_HURRIED_TRANSFER_S", "_DOUBT_S", "_NO_NETWORK_S"):
        monkeypatch.setattr(fetch, limit, getattr(fetch, limit) / 10)
    return [Address.of(f"https://{name}.example/{name}") for name in "abc"]


def fetched(network, address, folder):
    try:
        network.fetch(address, folder / "file", lambda _: None, "")
    except Unavailable as error:
        return error.cause.rpartition(": ")[2]
    return (folder / "file").read_bytes()


def test_a_mirror_keeps_the_path_and_the_query(monkeypatch):
    monkeypatch.setenv("GEOHAZ_MIRROR", "http://127.0.0.1:9/copy/")
    address = Address.of("https://a.example/b/c.zip?path=d")
    assert address == ("http://127.0.0.1:9/copy/b/c.zip?path=d", "a.example")


def test_with_no_network_one_wait_serves_every_publisher(publisher, three, tmp_path):
    publisher.answer = lambda _: SILENCE
    network = Network(dispensable=three)
    causes = {fetched(network, address, tmp_path) for address in three * 2}
    assert causes == {"no publisher answers, so there seems to be no network"}
    assert sorted(publisher.asked) == ["/a", "/b", "/c"]


def test_one_silent_publisher_does_not_cost_the_others(publisher, three, tmp_path, monkeypatch):
    for limit in ("_HURRIED_SILENCE_S", "_NO_NETWORK_S"):  # a busy machine is slow to answer
        monkeypatch.setattr(fetch, limit, 4 * getattr(fetch, limit))
    publisher.answer = lambda path: SILENCE if path == "/a" else (200, b"data")
    network = Network(dispensable=three)
    found = [fetched(network, address, tmp_path) for address in (*three, three[0])]
    assert found == ["it does not answer", b"data", b"data", "it does not answer"]
    assert publisher.asked.count("/a") == 1


def test_a_publisher_that_thinks_for_a_while_is_waited_for(publisher, three, tmp_path):
    def answer(path):
        time.sleep(1.1 * fetch._NO_NETWORK_S if path == "/a" else 0)
        return 200, b"data"

    publisher.answer = answer
    assert fetched(Network(dispensable=three), three[0], tmp_path) == b"data"


def test_a_trickle_is_given_up_only_by_a_run_that_can_go_on(publisher, three, tmp_path):
    publisher.answer = lambda _: (200, Trickle(b"x" * 5000, 0.05))
    assert fetched(Network(dispensable=three), three[0], tmp_path) == "it is too slow"
    assert not list(tmp_path.iterdir())
    publisher.answer = lambda _: (200, Trickle(b"x" * 30, 0.05))
    assert fetched(Network(), three[0], tmp_path) == b"x" * 30


def test_a_part_of_a_file(publisher, three):
    publisher.answer = lambda _: (206, b"0123456789")
    assert Network().part_of(three[0], 7, 20) == (b"789", 10)
    publisher.answer = lambda _: (200, b"0123456789")
    with pytest.raises(Failure, match="not the part asked for"):
        Network().part_of(three[0], 7, 20)


def test_offline_asks_nobody(publisher, monkeypatch, cli):
    with pytest.raises(GeohazError, match="this run is offline"):
        chance(b(), [(-122.2, 37.8)], vs30="california", offline=True)
    with pytest.warns(GeohazWarning, match="base map needs the network"):
        tiles = publisher.url + "/{z}/{x}/{y}.png"
        geohaz.hazard_map(b(), **NEAR, basemap=tiles, offline=True).plot()
    monkeypatch.setenv("GEOHAZ_OFFLINE", "1")
    assert "this run is offline" in cli("download", "cgs2010", status=2).stderr
    assert not publisher.asked
