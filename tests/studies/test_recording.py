"""Recording the best of a model's samples."""

from pathlib import Path

import pytest

import simsched

MODEL = "jobshop-apprentice"


def starts(demos):
    table = demos.to_frame()
    return sorted(table[table.chosen == 1].time)


def starts_of(episode):
    return sorted(entry.start for entry in episode.schedule)


@pytest.mark.parametrize("tick", [None, 1], ids=["estimated", "all played"])
def test_the_recorded_run_is_the_one_that_run_keeps(tick):
    shop = simsched.generate("jobshop", jobs=8, machines=6, longest=20)[0]
    best, greedy = (simsched.run(shop, MODEL, samples=samples, tick=tick) for samples in (24, 1))
    assert best.objective < greedy.objective
    assert starts(simsched.record(shop, MODEL, samples=24, tick=tick)) == starts_of(best)


def test_with_noise_the_best_of_the_noisy_runs_is_recorded():
    def makespan(shop, samples):
        table = simsched.record(shop, MODEL, noise=0.2, samples=samples).to_frame()
        return (table.time + table.duration)[table.chosen == 1].max()

    gains = [makespan(shop, 1) - makespan(shop, 8) for shop in simsched.generate("jobshop", 4, jobs=8, machines=6)]
    assert min(gains) >= 0
    assert sum(gains) > 0


def test_the_command_takes_samples_and_a_checkpoint_tells_them_apart(cli):
    for samples in (1, 24):
        cli(f"record ta01 --policy {MODEL} --samples {samples} --jobs 1 --checkpoint kept --out d.csv")
        assert starts(simsched.load_demonstrations("d.csv")) == starts_of(simsched.run("ta01", MODEL, samples=samples))


def test_samples_are_refused_where_they_cannot_be_taken(cli):
    cli(f"record ta01 --policy {MODEL} --samples 0 --out d.csv").refused("0 samples")
    cli("record ta01 --schedules plan.csv --samples 2 --out d.csv").refused("--samples", "go with --policy")
    assert not Path("d.csv").exists()
