"""The columns of a run's tables. Stored results rely on them: add, and never rename."""

FORMAT = 1

LAST_COLUMNS = ("earlier_levels", "hold_s")
"""They follow the columns of ``[data]``, which so keep the places that they were released in."""
HEADERS = {
    "terminals": "id,level,x,y,cell,units,handovers,signal_weight,charge_pct,track",
    "cells": "id,capacity_units,units,peak_units,tech,state,calls,x,y",
    "calls": "terminal,call,level,rate_kbps,retry,start_s,connected_s,end_s,outcome,cause,"
    "displaced_by,cell,handovers,latency_ms,interruption_ms,first_level,earlier_levels,hold_s",
    "handovers": "attempt,terminal,call,level,from_cell,to_cell,trigger,trigger_s,start_s,end_s,"
    "outcome,cause,latency_ms,interruption_ms,break_first,ping_pong,initiator",
}
