"""What `check` says of devices, and what it refuses."""

import json

import pytest

from dsnsim.cli import exit_status

SCENARIO = """
[field]
width = 10
height = 10
[sensors]
count = 10
range = 20
voltage = 3
battery = "1000 mAh"
usable = 0.5
[targets]
count = 1
[power]
active = "1 mA"
idle = "0.5 mA"
sleep = 0
[[power.loads]]
name = "report"
state = "active"
every = "10 min"
draw = "120 mA"
duration = "2 s"
[[power.loads]]
state = "active"
every = "100 s"
energy = "0.08 J"
[devices.mast]
share = 0.2
battery = "mains"
range = 0
idle = "80 mW"
loads = []
[stop]
horizon = "1 d"
"""


@pytest.fixture
def check(tmp_path, capsys):
    (tmp_path / "site.toml").write_text(SCENARIO)
    (tmp_path / "unknown.csv").write_text("id,x,y,device\na,0,0,mast\nb,1,1,mats\n")
    (tmp_path / "hours.csv").write_text("id,x,y,hours\na,0,0,6:00-9:00\nb,1,1,night\n")
    (tmp_path / "mixed.csv").write_text("id,x,y,battery (J),sleep (mW)\na,0,0,100,1\nb,1,1,400,2\nc,1,2,mains,3\n")

    def run(*changes, flags=()):
        code = exit_status(["check", str(tmp_path / "site.toml"), *flags, *(w for c in changes for w in ("--set", c))])
        out, err = capsys.readouterr()
        return code, " ".join((out + err).split())

    return run


def test_the_budget_is_the_hand_sum(check):
    code, text = check()
    assert code == 0 and "mast: 2 sensors, on mains, only relaying idle 80 mW sleep 0 W" in text
    assert "5 mW = 3 mW + 1.2 mW (report) + 0.8 mW (0.08 J every 100 s); a full battery lasts 12.5 d" in text
    assert "sleep 0 W; a full battery lasts for ever" in text


def test_the_budget_as_json_counts_self_discharge(check):
    mast, others = json.loads(check("sensors.self_discharge=0.1", flags=["--json"])[1])["devices"]
    assert (mast["name"], mast["count"], mast["on_mains"], mast["states"]["idle"]["lasts_s"]) == ("mast", 2, 2, None)
    assert others["states"]["sleep"]["lasts_s"] == pytest.approx([5 * 365.25 * 86400] * 2)


def test_rows_that_differ_give_the_least_and_the_most(check):
    text = check("sensors.file=mixed.csv", "devices=none")[1]
    assert "3 sensors, 1 on mains, 50 J to 200 J usable" in text
    assert "sleep 1 mW to 3 mW; a full battery lasts 13.89 h to 27.78 h" in text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("power.loads.0.duration=11 min", "power.loads.0 lasts 11 min, longer than its period of 10 min. Shorten"),
        ('power.loads.1={state="active", every=10, draw=1, duration=10}', "power.loads take 100.333% of the time"),
        ("power.loads.0.energy=1", "power.loads.0 has both draw and energy. Keep one."),
        ("power.loads.0.duration=none", "power.loads.0 needs both draw and duration"),
        ("power.loads.0.state=awake", 'power.loads.0.state = "awake" is not a known choice'),
        ("devices.b.share=0.9", "devices has shares that add up to 1.1 (mast 0.2, b 0.9). Lower"),
        ("devices.mast.range=-1", "devices.mast.range = -1 is too small"),
        ("devices.mast.batery=1", 'devices.mast.batery is not a known key. Did you mean "battery"'),
        ("devices.mast.loads.0.evry=1", 'devices.mast.loads.0.evry is not a known key. Did you mean "every"'),
        ("devices.mast.battery=main", 'devices.mast.battery = "main" is not an energy. Write a number, in Wh or J, or'),
        ("devices.mast.preset=mica", 'devices.mast has the unknown preset "mica"'),
        ("devices.mast.ranges=[{range=1, share=1}]", "devices.mast has both range and ranges"),
        ("devices.share=0.1", "devices.share = 0.1 is not a table"),
        ("sensors.file=unknown.csv", 'unknown.csv, line 3: device "mats" is unknown'),
        ("targets.file=hours.csv", 'hours.csv, line 3: hours "night" cannot be read'),
        ("targets.hours=18-6", 'targets.hours = "18-6" cannot be read as hours of the day. Write'),
        ('targets.hours=""', 'targets.hours = "" is empty'),
        ("targets.hours=6:00-06:00", "ends when it starts"),
        ("targets.hours=18:00-25:00", "has a time that no clock shows"),
    ],
)
def test_impossible_settings_exit_2(check, change, message):
    code, text = check(change)
    assert code == 2 and message in text
