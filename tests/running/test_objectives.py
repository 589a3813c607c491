import pytest

import simsched


@pytest.mark.parametrize(
    ("domain", "metric"), [("jobshop", "mean_flow_time"), ("vrptw", "distance"), ("asmd", "impacts")]
)
def test_any_metric_can_be_the_objective(cli, domain, metric):
    plain = cli("run", domain, "--policy expert --out plan.csv --json").json
    assert plain["objective"] != plain["metrics"][metric]
    for command in (f"run {domain} --policy expert", f"check {domain} plan.csv"):
        assert cli(command, "--json --objective", metric).json["objective"] == plain["metrics"][metric]
    cli("run", domain, "--policy expert --objective joy").refused("joy", metric)


def test_each_metric_has_its_own_direction():
    def best(metric):
        found = simsched.compare("asmd", ["expert", "random"], episodes=6, objective=metric).to_frame()
        return found.groupby("policy").objective.mean()

    assert best("impacts").idxmin() == best("neutralised").idxmax()
    assert not simsched.run("asmd", "expert", objective="impacts").maximize
    assert simsched.run("asmd", "expert", objective="neutralised").maximize


def test_a_checkpoint_tells_objectives_apart(cli):
    study = "compare asmd --policy expert --episodes 2 --jobs 1 --json --checkpoint kept.jsonl"
    cli(study)
    assert all(row["objective"] < 50 for row in cli(study, "--objective impacts").json["results"])


def test_a_solver_never_pursues_another_objective_than_the_one_asked_for(cli):
    cli("optimize vrptw --objective agents_used").refused("agents_used", "makespan or distance")


def test_a_start_is_never_made_worse(cli):
    shop = "jobshop --set jobs=8 --set machines=6"
    best = cli("optimize", shop, "--out best.csv --json").json["objective"]
    hurried = cli("optimize", shop, "--start best.csv --policy random --time-limit 0.01 --json").json
    assert (hurried["objective"], hurried["stages"]) == (best, ["start"])


@pytest.mark.parametrize(
    ("domain", "first", "second"), [("jobshop", "makespan", "mean_flow_time"), ("vrptw", "distance", "agents_used")]
)
def test_a_weighted_sum_can_be_the_objective(cli, domain, first, second):
    metrics = cli("run", domain, "--policy spt --out plan.csv --json").json["metrics"]
    for command in (f"run {domain} --policy spt", f"check {domain} plan.csv"):
        found = cli(command, f"--json --objective 2*{first}+{second}").json
        assert found["objective"] == pytest.approx(2 * metrics[first] + metrics[second])
    cli("run", domain, f"--policy spt --objective {first}+joy").refused("joy", second)
