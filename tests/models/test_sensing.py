"""A sensing model is one class: named in the catalogue, it runs, is audited and leaves no false proof."""

import numpy as np
import pytest

import dsnsim
from dsnsim.coverage.watchers import watchers_of_places
from dsnsim.jobs.verify import verify_run
from dsnsim.models import catalogue
from dsnsim.models.traits import Trait
from dsnsim.problem.setup import build_setup
from dsnsim.solvers.planning.existence import cover_exists
from tests.helpers import field, fresh, run, site


class Gives:
    """A model from a function, which declares only what it is told to."""

    def __init__(self, gain, **declared):
        vars(self).update(declared, gain=gain)


@pytest.fixture
def use(monkeypatch):
    def choose(gain, **declared):
        monkeypatch.setattr(catalogue, "sensing_model", lambda scenario, site: Gives(gain, **declared))

    return choose


def by_angle(views):
    return 1 - views.off_axis_deg / 100


def camera(targets, **values):
    return site([{"x": 0, "y": 0, "heading": 0}], targets, sensors__fov=120, **values)


@pytest.mark.parametrize(
    ("part", "expected"),
    [("distance_m", [0, 5, 50**0.5, 0]), ("range_m", [0, 10, 10, 10]), ("off_axis_deg", [0, 0, 45, 0])],
)
def test_the_model_is_asked_about_the_pairs_in_view(use, part, expected):
    use(lambda views: getattr(views, part))
    problem = fresh(camera([(0, -5), (0, 5), (-5, 5), (0, 0)], sensors__directions=1))
    assert problem.utility.toarray()[0] == pytest.approx(expected)


def test_it_is_told_whose_view_of_which_target_each_is(use):
    use(lambda views: 10 * (1 + views.sensor) + views.target)
    assert fresh(site([(0, 0), (1, 0)], [(50, 0), (2, 0), (3, 0)])).utility.toarray().tolist() == [
        [0, 11, 12],
        [0, 21, 22],
    ]


def test_a_view_of_the_whole_circle_has_no_axis(use):
    use(by_angle)
    assert run(site([(0, 0)], [(0, -5)], sensors__fov=360)).lifetime_s == 100


def test_chances_that_multiply_give_the_life_of_a_hand_sum(use):
    """Each of three sensors detects with a chance of 0.7, so 0.9 takes two of them."""
    use(lambda views: -np.log(0.3))
    result = run(site([(1, 0)] * 3, targets__demand=-np.log(0.1)), "planner")
    assert result.lifetime_s == pytest.approx(150)


def test_cells_are_merged_only_for_a_model_that_says_it_is_uniform(use):
    scenario, sizes = field(3, targets__grid=10), []
    for declared in ({}, {"ignores_angle": True}, {"is_uniform": True}):
        use(lambda views: 1, **declared)
        sizes.append(len(fresh(scenario).demand))
    assert sizes[0] == sizes[1] == 100 > sizes[2]


@pytest.mark.parametrize("solver", ["greedy", "local-search", "exact", "planner", "priority-ga"])
@pytest.mark.parametrize("directions", [3, "free"])
def test_the_audit_agrees_with_a_gain_that_goes_by_distance_and_angle(use, solver, directions):
    use(lambda views: by_angle(views) * (2 - views.distance_m / views.range_m))
    keys = {"sensors__directions": directions, "sensors__fov": 120, "targets__cap_demand": True, "targets__demand": 1.2}
    assert run(field(12, 3, **keys), solver).lifetime_s > 0


def test_the_audit_notices_a_run_made_under_another_model(use):
    result = run(camera([(-5, 5)], sensors__directions=1))
    use(by_angle)
    assert verify_run(result, repeat=False)


def between_two(**values):
    """Only a heading from 8° to 12° gives each target its demand, and no option has one."""
    targets = [{"x": 0, "y": 5, "demand": 0.88}, {"x": 5, "y": 5, "demand": 0.63}]
    return camera(targets, sensors__directions="free", **values)


class Aims:
    def solve(self, problem, rng):
        return dsnsim.Cover([0], headings_deg=[10]) if problem.alive[0] else dsnsim.Cover([])


def test_a_policy_gets_the_models_gain_at_its_own_heading(use):
    use(by_angle)
    assert run(between_two(), Aims()).lifetime_s == 100


def test_no_cover_is_denied_that_another_heading_might_give(use):
    use(by_angle)
    assert cover_exists(fresh(between_two())) is None


def test_a_cover_is_still_denied_with_no_sensor_in_range(use):
    use(by_angle)
    assert cover_exists(fresh(camera([(0, 5), (0, 50)], sensors__directions="free"))) is False


def test_exact_proves_nothing_of_headings_that_it_has_not_tried(use):
    use(by_angle)
    assert not dsnsim.solve(between_two(), "exact").info["infeasible"]
    assert not dsnsim.solve(camera([(0, 5)], sensors__directions="free"), "exact").info["optimal"]


def test_nor_is_there_a_ceiling(use):
    use(by_angle)
    result = run(between_two(), "planner")
    assert result.ceiling_s is None
    assert "no proof allows for free rotation where the gain may depend on the angle" in result.notes[-2]


def test_with_sectors_every_heading_is_an_option_and_the_ceiling_stands(use):
    use(by_angle)
    assert run(camera([(0, 5)], sensors__directions=3), "planner").ceiling_s == pytest.approx(100)


def test_a_demand_is_capped_only_at_what_is_known_to_be_the_most(use):
    use(lambda views: views.off_axis_deg / 60)
    setup = build_setup(camera([(0, 5), (0, 50)], sensors__directions="free", targets__cap_demand=True))
    assert setup.coverage.demand.tolist() == [1, 0]
    assert "excused no target in range of a sensor that turns freely" in " ".join(setup.site.notes)


def test_a_solver_with_a_view_of_its_own_refuses_a_gain_by_angle(use):
    use(by_angle)
    with pytest.raises(dsnsim.InputError, match="sdd-iga does not allow for a gain that may depend on the angle"):
        dsnsim.solve(between_two(), "sdd-iga")


def test_a_trait_that_the_model_names_leaves_no_ceiling(use):
    use(lambda views: 1, traits=[Trait("glare")])
    assert run(site([(1, 0)])).notes[-1] == "There is no ceiling, as no proof allows for glare."


def test_the_map_of_watchers_leaves_out_what_gains_nothing():
    places = np.array([[0.0, 3], [0, 7]])
    near = Gives(lambda views: views.distance_m < 5)
    assert watchers_of_places(build_setup(site([(0, 0)])).site, near, places, 0).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("gain", "message"),
    [
        (lambda views: -views.distance_m, "gave -1 in gain, which must be finite, and at least 0"),
        (lambda views: np.ones(7), r"gave the shape \(7,\) for gain"),
        (lambda views: views.height, "raised AttributeError"),
    ],
)
def test_a_faulty_model_is_named_with_the_rule(use, gain, message):
    use(gain)
    with pytest.raises(dsnsim.SolverError, match=f'The sensing model "Gives" {message}'):
        dsnsim.simulate(site([(1, 0)]))
