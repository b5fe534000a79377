"""Textbook column generation with MILP pricing: the planner's yardstick for speed, and its check on the optimum.

It assumes no sleep draw and no network, and shares no code with the planner.
"""

import highspy
import numpy as np
from scipy.sparse import csr_array, vstack

import dsnsim
from dsnsim.problem.setup import build_setup


def _quiet() -> highspy.Highs:
    setup = highspy.Highs()
    setup.setOptionValue("output_flag", False)
    setup.setOptionValue("threads", 1)
    return setup


def cover_milp(scenario: dsnsim.Scenario) -> tuple[highspy.Highs, np.ndarray]:
    """The fewest-sensors model, and each variable's sensor."""
    coverage = build_setup(scenario).coverage
    useful = np.flatnonzero(np.diff(coverage.utility.indptr))
    sensor, size = coverage.option_sensor[useful], len(useful)
    owners = csr_array((np.ones(size), (sensor, np.arange(size))), shape=(coverage.sensor_count, size))
    rows = vstack([coverage.utility[useful].T, owners], format="csr")
    lower = np.append(coverage.demand, np.zeros(coverage.sensor_count))
    upper = np.append(np.full(len(coverage.demand), np.inf), np.ones(coverage.sensor_count))
    setup, columns = _quiet(), np.arange(size, dtype=np.int32)
    setup.addVars(size, np.zeros(size), np.ones(size))
    setup.changeColsIntegrality(size, columns, np.ones(size, np.uint8))
    setup.changeColsCost(size, columns, np.ones(size))
    setup.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    return setup, sensor


def optimal_lifetime(scenario: dsnsim.Scenario) -> float:
    pricing, sensor = cover_milp(scenario)
    pricing.setOptionValue("mip_rel_gap", 0.0)
    lasts = build_setup(scenario).initial_charge_j / scenario.settings.power.active
    master, duals = _quiet(), np.zeros(len(lasts))
    master.addRows(len(lasts), np.zeros(len(lasts)), lasts, 0, np.zeros(len(lasts), np.int32), [], [])
    while True:
        # The trifle keeps needless sensors out of the covers, which spares many iterations.
        pricing.changeColsCost(len(sensor), np.arange(len(sensor), dtype=np.int32), duals[sensor] + 1e-5)
        pricing.run()
        if pricing.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return 0.0
        active = sensor[np.array(pricing.getSolution().col_value) > 0.5]
        if duals[active].sum() > 1 - 1e-6:
            return -master.getObjectiveValue()
        master.addCol(-1.0, 0.0, np.inf, len(active), active.astype(np.int32), np.ones(len(active)))
        master.run()
        duals = np.maximum(-np.array(master.getSolution().row_dual), 0.0)
