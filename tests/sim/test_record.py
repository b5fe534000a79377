"""The packed record, and the tables that are made of it."""

import pickle

import numpy as np
import pandas as pd
import pytest

import dsnsim
from dsnsim.core.spreadsheet import csv_bytes
from dsnsim.jobs.simulate import summarise
from dsnsim.results import result as results
from dsnsim.results import summary, tables
from dsnsim.sim import state_log
from dsnsim.sim.state_log import STATE_ROW, StateLog


def rows_at(time_s, *sensors):
    rows = np.zeros(len(sensors), STATE_ROW)
    rows["start_s"], rows["sensor"] = time_s, sensors
    return rows


@pytest.mark.parametrize("batch_bytes", [1, 100, 10**6])
def test_rows_come_back_by_sensor_without_those_cut_or_of_no_length(monkeypatch, batch_bytes):
    monkeypatch.setattr(state_log, "_BATCH_BYTES", batch_bytes)
    record = StateLog(left_out=())
    for rows in (rows_at(0, 0, 1), rows_at(2, 1), rows_at(2, 0, 1), rows_at(3, 0, 1)):
        record.extend(rows)
    assert len(record) == 7
    record.cut_to(5)
    record.extend(rows_at(9, 0))
    taken = record.take(9.0)
    found = list(zip(taken["sensor"], taken["start_s"], taken["end_s"], strict=True))
    assert found == [(0, 0, 2), (0, 2, 9), (1, 0, 2), (1, 2, 9)] and not len(record)


def test_states_are_saved_without_being_unpacked_whole(monkeypatch, tmp_path):
    result = dsnsim.simulate("campus")
    with monkeypatch.context() as patch:
        patch.setattr(results, "BLOCK_ROWS", 1000)
        patch.delattr(tables.PackedStates, "table")
        result.save(tmp_path / "run")
    assert (tmp_path / "run" / "states.csv").read_bytes() == csv_bytes(result.states)


def test_a_result_whose_states_were_never_read_can_be_pickled():
    result = dsnsim.simulate("campus")
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).states, result.states)
    assert result.states is result.states


def test_a_studys_run_has_the_same_summary_and_makes_no_tables(monkeypatch):
    whole = dsnsim.simulate("campus", seed=2).summary
    for name in ("PackedStates", "events_table", "sensor_table"):
        monkeypatch.delattr(summary, name)
    of_single_runs = ("timings", "charge_outlook", "unrouted_sensors", "unrouted_sensor_count")
    assert summarise("campus", None, 2).summary | {name: whole[name] for name in of_single_runs} == whole
