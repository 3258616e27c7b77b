"""The columns of a run's tables. Stored results rely on them: add, and never rename."""

FORMAT = 1

LAST_COLUMNS = (
    "earlier_levels",
    "hold_s",
    "barrings",
    "barred_s",
    "wait_s",
    "degraded_s",
    "missed_kbit",
    "degraded_pct",
    "short_stay",
)
"""They follow the columns of ``[data]`` and ``[energy]``, which so keep their places."""
HEADERS = {
    "terminals": "id,level,x,y,cell,units,handovers,signal_weight,charge_pct,track",
    "cells": "id,capacity_units,units,peak_units,tech,state,calls,x,y,degraded_pct",
    "calls": "terminal,call,level,rate_kbps,retry,start_s,connected_s,end_s,outcome,cause,"
    "displaced_by,cell,handovers,latency_ms,interruption_ms,first_level,earlier_levels,hold_s,"
    "barrings,barred_s,wait_s,degraded_s,missed_kbit",
    "handovers": "attempt,terminal,call,level,from_cell,to_cell,trigger,trigger_s,start_s,end_s,"
    "outcome,cause,latency_ms,interruption_ms,break_first,ping_pong,initiator,wait_s,short_stay",
    "failures": "time_s,terminal,call,level,cell,cause,target,sinr_db,kind,found_cell,to_cell,"
    "outage_ms",
}
