import pytest

import dsnsim
from tests.helpers import scripted

NAME = "Caméra 1-a"
LOOK_ALIKES = ["Caméra\u00a01-a", "Came\u0301ra 1-a", "Caméra 1-a\u200b", "\ufeffCaméra  1\u2011a"]


def listed(*ids):
    return "id,x,y\n" + "".join(f"{name},{x},0\n" for x, name in enumerate(ids))


@pytest.mark.parametrize("other", LOOK_ALIKES)
def test_ids_that_look_the_same_are_one(site_of, other):
    for here, there in ((NAME, other), (other, NAME)):
        sensors = listed("b", here)
        assert site_of(sensors, log=f"sensor,start\n{there},5\n").failure_data[0].sensor == [1]
        assert site_of(sensors, failures=scripted((there, 5))).failure_data[0].sensor == [1]
        assert site_of(sensors, coverage=f"sensor,target\n{there},{there}\n").coverage.target == [1]
    alone = site_of(None, coverage=f"sensor,target,direction\n{NAME},t,{NAME}\n{other},u,{other}\n")
    assert alone.sensors.ids == [NAME] and alone.coverage.direction == [NAME, NAME]


def test_look_alikes_in_one_list_are_shown(site_of):
    sensors = listed("a b", "a\u00a0b")
    site = site_of(sensors, log="sensor,start\na\u00a0b,5\n")
    assert site.failure_data[0].sensor == [1] and '"a b" and "a<U+00A0>b" look alike' in site.notes[0]
    with pytest.raises(dsnsim.InputError, match="It looks like both"):
        site_of(sensors, log="sensor,start\na\u202fb,5\n")


@pytest.mark.parametrize(
    ("page", "ids"),
    [
        ("cp1253", ["Α1", "Β2"]),
        ("cp1253", ["καμερα1", "πυλη"]),
        ("cp1253", ["ΠΥΛΗ", "ΚΑΜΕΡΑ"]),
        ("cp1253", ["Κάμερα 1", "Πύλη"]),
        ("cp1255", ["א1", "ב2"]),
        ("cp1255", ["מצלמה", "שער"]),
        ("cp1256", ["باب", "برج"]),
        ("cp949", ["문1", "탑2"]),
        ("cp949", ["CAM가", "CAM나"]),
        ("cp949", ["정문", "후문"]),
        ("cp1251", ["А1", "Б2"]),
        ("cp874", ["ก1", "ค2"]),
    ],
)
def test_ids_in_another_script_are_right_or_asked_about(site_of, page, ids):
    content = listed(*ids).encode(page)
    assert site_of(content, sensors__encoding=page, targets__encoding=page).sensors.ids == ids
    try:
        assert site_of(content).sensors.ids == ids
    except dsnsim.InputError as error:
        assert "Set sensors.encoding" in str(error) or "Set targets.encoding" in str(error)


@pytest.mark.parametrize("ids", [["Tür 1", "Straße"], ["ESTAÇÃO", "Praça"], ["Entrée à côté", "N° 2"], ["Øst", "Åsa"]])
def test_western_ids_need_no_question(site_of, ids):
    assert site_of(listed(*ids).encode("cp1252")).sensors.ids == ids


def test_a_guessed_id_column_that_repeats_gives_way(site_of):
    rows = "7,p,0,0\n7,q,1,0\n"
    site = site_of("node-id,device-id,x,y\n" + rows)
    assert site.sensors.ids == ["p", "q"] and 'taken from "device-id"' in site.notes[0]
    assert site_of("node-id,colour,x,y\n" + rows).sensors.ids == ["s1", "s2"]
    for content, columns in (("node-id,x,y\n7,0,0\n7,0,0\n", None), ("node,device-id,x,y\n" + rows, {"id": "node"})):
        with pytest.raises(dsnsim.InputError, match="duplicate"):
            site_of(content, "x,y\n0,0\n", sensors__columns=columns)


def test_camtrap_deployments(site_of):
    site = site_of(
        "deploymentID,cameraID,latitude,longitude,cameraHeading,detectionDistance\n"
        "spring,c1,46.5,8.1,45,6\nautumn,c1,46.5,8.1,50,6\nridge,c2,46.501,8.1,270,2.5\n"
    )
    assert site.sensors.heading_deg.tolist() == [45, 50, 270] and site.sensors.range_m.tolist() == [6, 6, 2.5]
    assert any("spring, autumn share one" in note for note in site.notes)


def test_cameras_on_one_mast_are_not_repeat_visits(site_of):
    assert site_of("id,lat,lon,heading\na,46.5,8.1,N\nb,46.5,8.1,S\n").notes == ()


def test_an_unused_column_with_a_telling_name_is_noted(site_of):
    content = "id,x,y,lens_azimuth\na,0,0,45\n"
    assert 'set sensors.columns.heading = "lens_azimuth"' in site_of(content).notes[0]
    assert site_of(content, sensors__columns={"heading": ""}).notes == ()
