import json
import random

import pytest

KINDS = ["Illegal Dumping", "Graffiti", "Dirty Sidewalk", "Noise - Residential"]


@pytest.fixture
def files(tmp_path):
    dice = random.Random(1)

    def place():
        return f"{40.72 + dice.random() / 100:.5f},{-74 + dice.random() / 100:.5f}"

    checkins = [f"{n % 30},{n},{place()},2012-04-03T18:{n % 60:02}:00Z" for n in range(90)]
    problems = [f"{n},{KINDS[n % 4]},{place()}" for n in range(12)]
    (tmp_path / "checkins.csv").write_text("\n".join(["user_id,venue_id,latitude,longitude,time", *checkins]))
    (tmp_path / "problems.csv").write_text("\n".join(["id,Complaint Type,Latitude,Longitude", *problems]))
    return ["--checkins", "checkins.csv", "--problems", "problems.csv"]


def test_a_replay_runs_to_the_end_and_prints_only_json(services, flagfix, files, tmp_path):
    options = ["--volunteers", 20, "--limit", 10, "--policy", "dyn-ts", "--json"]
    replay = flagfix("replay", *files, *options, **services)
    assert replay.finish() == 0, replay.stderr
    outcome = json.loads(replay.stdout)
    assert outcome["flagged"] == sum(outcome["by_status"].values()) == 10
    assert 0 < outcome["fixed"] <= outcome["verified"] <= outcome["accepted"] < outcome["offers"]
    assert outcome["declined"] > 0
    assert not {"offered", "accepted"} & set(outcome["offers_by_state"])
    assert (outcome["policy"], outcome["unanswered"], outcome["refused_calls"]) == ("dyn-ts", 0, 0)
    assert "Traceback" not in replay.stderr
    assert not list((tmp_path / "temp").iterdir())


def test_a_replay_keeps_its_data_in_no_folder_that_holds_anything(flagfix, tmp_path):
    replay = flagfix("replay", "--keep", tmp_path, "--json")
    assert replay.finish() == 1
    assert (replay.stdout, "is not empty" in replay.stderr) == ("", True)
