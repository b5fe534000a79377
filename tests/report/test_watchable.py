"""What could be seen, in a run's page."""

import numpy as np

import dsnsim
from dsnsim.report.replay_data import replay_data
from tests.helpers import stacked


class SeesAll:
    def gain(self, views):
        return np.ones(len(views.distance_m))


def test_a_saved_run_does_not_call_the_ground_unseen_for_want_of_the_users_model(tmp_path):
    assert replay_data(dsnsim.simulate(stacked(2)))[0]["watchable"]["labels"] == ["0", "1", "2"]
    dsnsim.simulate(stacked(2).with_models(sensing=SeesAll)).save(tmp_path / "run")
    assert replay_data(dsnsim.load_result(tmp_path / "run"))[0]["watchable"] is None
