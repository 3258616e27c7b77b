import gc
import tracemalloc

import mihlab
from mihlab.records.rows import StoredRows
from tests.support.scenarios import cell, emulate, scenario


def busy(duration_s):
    cells = [cell("a", "wifi"), cell("b", "wifi", 150)]
    group = {
        "id": "g",
        "count": 12,
        "rate_kbps": 900,
        "area": [0, 0, 150, 10],
        "mobility": {"model": "random-waypoint", "speed_mps": 20},
        "calls": {"rate_per_s": 0.7, "mean_hold_s": 6},
    }
    return scenario(
        cells,
        (),
        duration_s,
        step_s=1,
        groups=[group],
        signalling={"loss": 0.1},
        hoe={"solver": "profit"},
    )


def test_records_that_move_to_disk_give_the_same_results(monkeypatch):
    kept = emulate(busy(60))[1]
    monkeypatch.setattr("mihlab.records.archive.MAX_IN_MEMORY", 5)
    stored = emulate(busy(60))[1]
    assert isinstance(stored.calls, StoredRows)
    assert (list(stored.calls), list(stored.handovers)) == (kept.calls, kept.handovers)
    assert (stored.handovers[-1], stored.calls[2:4]) == (kept.handovers[-1], kept.calls[2:4])
    assert (stored.summary, stored.terminals) == (kept.summary, kept.terminals)
    assert mihlab.run(busy(60)).calls == kept.calls


def test_a_longer_run_holds_no_more_memory(monkeypatch):
    def held(duration_s):
        tracemalloc.start()
        kept = emulate(busy(duration_s))
        gc.collect()
        size = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return size, len(kept[1].calls)

    monkeypatch.setattr("mihlab.records.archive.MAX_IN_MEMORY", 5)
    emulate(busy(60))  # fills the caches
    (short, few), (long, many) = held(40), held(160)
    assert many > 3 * few
    assert long < 1.3 * short
