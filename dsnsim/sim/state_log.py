"""The rows of the states table, as a run keeps them. They are most of its memory."""

from collections.abc import Collection

import numpy as np

from dsnsim.sim.records import Columns

# A row lasts from its start until the sensor's next row.
_FIELDS = {
    "start_s": np.float64,
    "heading_deg": np.float64,
    "power_w": np.float64,
    "loss_w": np.float64,
    "locked_j": np.float64,
    "charging": np.float64,
    "sensor": np.int32,
    "option": np.int32,
    "next_hop": np.int32,
    "state": np.int8,
    "fuses": np.bool_,
}
STATE_ROW = np.dtype(list(_FIELDS.items()))
_BATCH_BYTES = 2**20


class StateLog:
    """Rows come in whole, which is quick, and are filed by column, so that they can be sorted one column at a time."""

    def __init__(self, left_out: Collection[str]) -> None:
        self._batch = bytearray()
        self._columns = {name: bytearray() for name in _FIELDS if name not in left_out}

    def __len__(self) -> int:
        return len(self._columns["state"]) + len(self._batch) // STATE_ROW.itemsize

    def extend(self, rows: np.ndarray) -> None:
        self._batch += rows.tobytes()
        if len(self._batch) > _BATCH_BYTES:
            self._file_batch()

    def cut_to(self, count: int) -> None:
        self._file_batch()
        for name, column in self._columns.items():
            del column[count * STATE_ROW[name].itemsize :]

    def take(self, end_s: float) -> Columns:
        """With `end_s`, by sensor and then by time, and without those that take no time. None is left here."""
        self._file_batch()
        rows: Columns = {name: np.frombuffer(column, _FIELDS[name]) for name, column in self._columns.items()}
        self._columns = {name: bytearray() for name in rows}
        # Short numbers sort faster.
        order = np.argsort(rows["sensor"].astype(np.min_scalar_type(rows["sensor"].max())), kind="stable")
        for name in rows:
            rows[name] = rows[name][order]
        del order
        is_last = np.append(rows["sensor"][1:] != rows["sensor"][:-1], True)
        rows["end_s"] = np.append(rows["start_s"][1:], end_s)
        rows["end_s"][is_last] = end_s
        lasting = rows["end_s"] > rows["start_s"] if end_s > 0 else is_last
        for name in rows:
            rows[name] = rows[name][lasting]
        return rows

    def _file_batch(self) -> None:
        rows, self._batch = np.frombuffer(self._batch, STATE_ROW), bytearray()
        for name, column in self._columns.items():
            column += rows[name].tobytes()
