import json

import pytest

import simsched


def edited(tmp_path, domain, change):
    path = tmp_path / "problem.json"
    simsched.save(simsched.generate(domain)[0], path)
    body = json.loads(path.read_text())
    change(body)
    path.write_text(json.dumps(body))
    return path


@pytest.mark.parametrize(
    ("domain", "change", "words"),
    [
        ("labor", lambda b: b["staff"][0].update(role="midwife"), "triage, labor, postpartum, resource, scrub"),
        ("labor", lambda b: b["rooms"][1].update(ward="lobby"), "triage, antepartum, labor, operating"),
        ("labor", lambda b: b["stages"][0].update(wards=["lobby"]), "triage, antepartum, labor, operating"),
        ("labor", lambda b: b["stages"][0].update(name="resting"), "latent, active"),
        ("vrptw", lambda b: b.update(metric="joy"), "euclidean, earth"),
    ],
)
def test_an_unknown_keyword_is_answered_with_those_allowed(tmp_path, domain, change, words):
    with pytest.raises(simsched.SimschedError) as refusal:
        simsched.load(edited(tmp_path, domain, change))
    listed = str(refusal.value).partition("Use one of: ")[2].rstrip(".").split(", ")
    assert set(words.split(", ")) <= set(listed)


@pytest.mark.parametrize("change", [lambda b: b.update(version="1"), lambda b: b.pop("version")])
def test_a_version_that_is_no_number_does_not_call_for_an_upgrade(tmp_path, change):
    with pytest.raises(simsched.SimschedError, match='plain number: "version": 1'):
        simsched.load(edited(tmp_path, "jobshop", change))


def test_a_model_is_named_as_such_where_a_problem_is_wanted(tmp_path):
    shop = simsched.generate("jobshop")[0]
    simsched.save(shop, tmp_path / "shop.json")
    simsched.save(simsched.train(simsched.record(shop, "spt"), "rules"), tmp_path / "model.json")
    with pytest.raises(simsched.SimschedError, match=r"model\.json: this is a model"):
        simsched.load(tmp_path / "model.json")
    with pytest.warns(simsched.SimschedWarning, match="passed over: model.json"):
        assert len(simsched.compare(tmp_path, ["spt"]).summary) == 1
