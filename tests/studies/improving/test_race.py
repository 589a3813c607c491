import numpy as np
import pytest

from simsched.studies.improving.race import FINALISTS, Race


def raced(effects, unfinished=None, seed=0):
    """Episodes differ far more than moves do, and each move adds some noise of its own."""
    rng, race, runs = np.random.default_rng(seed), Race(np.eye(len(effects)), list(range(512)), 2), 0
    for asked in iter(race.ask, None):
        standings = np.zeros((len(asked.vectors), len(asked.episodes), 3))
        noise = rng.normal(size=standings.shape[:2]) * asked.vectors.any(axis=1)[:, None]
        standings[..., 2] = 100 * np.sin(asked.episodes) + (asked.vectors @ effects)[:, None] + noise
        standings[..., 0] = 0 if unfinished is None else (asked.vectors @ unfinished)[:, None]
        race.tell(standings)
        runs += standings[..., 2].size
    return race, runs


@pytest.mark.parametrize("seed", range(5))
def test_the_one_good_move_of_forty_is_found_in_few_episodes(seed):
    race, runs = raced(np.insert(np.linspace(0, 3, 39), 17, -1.0), seed=seed)
    assert race.best().nonzero()[0].tolist() == [17]
    assert len(race.finalists()[0]) == FINALISTS and runs < 600


def test_if_every_move_loses_the_start_stays():
    assert not raced(np.linspace(1, 3, 20))[0].best().any()


def test_a_move_that_saves_by_leaving_work_undone_is_dropped():
    race, _ = raced(np.array([-50.0, -2, *np.ones(18)]), unfinished=np.eye(20)[0])
    assert not race.finalists()[0][:, 0].any() and race.best()[1] == 1
