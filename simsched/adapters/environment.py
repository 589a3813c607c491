"""Every domain as a Gymnasium environment."""

import math
from collections.abc import Generator, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, ClassVar, cast

import numpy as np

from simsched.core import registry
from simsched.core.decision import Decision
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, quoted
from simsched.core.loop import decisions
from simsched.core.schedule import Schedule
from simsched.data.demonstrations.dataset import is_text
from simsched.learning.model.encoding import FEASIBLE, HUGE, MOST_CATEGORIES, Input, encode
from simsched.running.cases import ProblemLike, gather, one_problem
from simsched.running.episodes import Episode, judged

try:
    import gymnasium
    from gymnasium import spaces
except ImportError:
    raise SimschedError("the Gymnasium environment needs an extra. Install it: pip install 'simsched[gym]'") from None

MAX_SLOTS = 50_000
_TRIAL_EPISODES = 3

Observation = dict[str, np.ndarray]


class SchedulingEnv(gymnasium.Env[Observation, int]):
    """Action i takes the i-th candidate, and the last action waits. The reward comes at the end of the episode."""

    metadata: ClassVar[dict[str, Any]] = {"render_modes": []}  # type: ignore[misc]

    def __init__(
        self,
        problems: ProblemLike | Iterable[ProblemLike],
        max_candidates: int | None = None,
        penalty: float | None = None,
        tick: float | None = None,
        **settings: object,
    ) -> None:
        generated = isinstance(problems, str) and problems in registry.domains()
        self._sources: list[Any] = [problems] if generated else [c.problem for c in gather(problems, None, 0, settings)]
        self._settings, self._tick = settings if generated else {}, tick
        if len({type(source) for source in self._sources}) > 1:
            raise SimschedError("the problems are of different domains. Make an environment for each.")
        survey = _Survey()
        for seed in range(_TRIAL_EPISODES):
            survey.play(one_problem(self._sources[seed * len(self._sources) // 3], seed, self._settings), seed, tick)
        self._slots = 2 * survey.most_candidates if max_candidates is None else max_candidates
        if not isinstance(self._slots, int) or not 1 <= self._slots <= MAX_SLOTS:
            raise SimschedError(
                f"max_candidates is {quoted(self._slots)}. Give a whole number from 1 to {MAX_SLOTS:,}."
            )
        self.penalty = survey.largest_objective or 1.0 if penalty is None else penalty
        self._inputs = {part: (*survey.inputs(part), FEASIBLE) for part in ("features", "context")}
        self.feature_names, self.context_names = ([one.label for one in inputs] for inputs in self._inputs.values())
        self.action_space = spaces.Discrete(self._slots + 1)  # type: ignore[assignment]
        self.observation_space = spaces.Dict(  # type: ignore[assignment]
            features=spaces.Box(-HUGE, HUGE, (self._slots, len(self.feature_names)), np.float32),
            context=spaces.Box(-HUGE, HUGE, (len(self.context_names),), np.float32),
            action_mask=spaces.MultiBinary(self._slots + 1),
        )
        self.decision: Decision | None = None
        self.episode: Episode | None = None  # the last one finished
        self._shown = np.zeros(0, int)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._seed = int(self.np_random.integers(2**31)) if seed is None else seed
        source = self._sources[int(self.np_random.integers(len(self._sources)))]
        self._problem = one_problem(source, self._seed, self._settings)
        self._run = decisions(registry.domain_of(self._problem), self._problem, self._seed, self._tick)
        self._advance(None)
        self._over = False
        return self._observation(), self._info()

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """An action that the mask forbids is replaced by the first that it allows, and `info["masked"]` says so."""
        if getattr(self, "_over", True):
            raise SimschedError("no episode is running. Call reset first.")
        if not self.action_space.contains(action):
            raise SimschedError(f"the action is {quoted(action)}. Give a whole number from 0 to {self._slots}.")
        mask = self.action_masks()
        slot = int(action) if mask[action] else int(mask.argmax())
        if self.decision is not None:
            self._advance(None if slot == self._slots else int(self._shown[slot]))
        info = self._info() | {"masked": not mask[action]}
        if self.decision is not None or self.episode is None:
            return self._observation(), 0.0, False, False, info
        self._over, verdict = True, self.episode.verdict
        gain = verdict.objective if registry.domain_of(self._problem).maximize else -verdict.objective
        reward = gain - self.penalty * (len(verdict.violations) + len(verdict.unfinished))
        return self._observation(), float(reward), True, False, info | verdict.to_dict()

    def action_masks(self) -> np.ndarray:
        """Waiting is masked when it would end the episode with something still possible."""
        mask = np.zeros(self._slots + 1, bool)
        if self.decision is not None:
            mask[: len(self._shown)] = np.asarray(self.decision.feasible)[self._shown]
        mask[-1] = self.decision is None or not self.decision.must_act
        return mask

    def _advance(self, chosen: int | None) -> None:
        self.decision = found = _next_choice(self._run, chosen)  # type: ignore[assignment]
        if isinstance(found, Decision):
            # Where there are too many, those that can start come first.
            self._shown = np.sort(np.argsort(~np.asarray(found.feasible, bool), kind="stable")[: self._slots])
        else:
            self.decision, self.episode = None, judged(self._problem, found, "the agent", self._seed)

    def _observation(self) -> Observation:
        features = np.zeros((self._slots, len(self.feature_names)), np.float32)
        context = np.zeros(len(self.context_names), np.float32)
        if (decision := self.decision) is not None:
            feasible = np.asarray(decision.feasible)
            rows, situation = (encode(i, decision.column, feasible, range(len(i))) for i in self._inputs.values())
            features[: len(self._shown)] = rows[self._shown]
            context[:-1], context[-1] = situation[0, :-1], feasible.mean()
        return {"features": features, "context": context, "action_mask": self.action_masks().astype(np.int8)}

    def _info(self) -> dict[str, Any]:
        hidden = 0 if self.decision is None else len(self.decision.feasible) - len(self._shown)
        return {"action_mask": self.action_masks().astype(np.int8), "hidden_candidates": hidden}


def _next_choice(run: Generator[Decision, int | None, Schedule], chosen: int | None) -> Decision | Schedule:
    """Decisions in which nothing can start need no answer."""
    try:
        decision = run.send(chosen)
        while not any(decision.feasible):
            decision = run.send(None)
    except StopIteration as finished:
        return finished.value
    return decision


class _Survey:
    """Spaces are fixed in advance, so random play finds the features, their categories and the longest queue."""

    def __init__(self) -> None:
        self.most_candidates = 1
        self.largest_objective = 0.0
        self._seen: dict[str, dict[str, dict[str, None]]] = {"features": {}, "context": {}}

    def play(self, problem: Problem, seed: int, tick: float | None) -> None:
        run = decisions(registry.domain_of(problem), problem, seed, tick)
        found = _next_choice(run, None)
        while isinstance(found, Decision):
            self.most_candidates = max(self.most_candidates, len(found.feasible))
            self._note(found, "features", found.features)
            self._note(found, "context", found.context)
            found = _next_choice(run, int(found.rng.choice(np.flatnonzero(found.feasible))))
        if math.isfinite(objective := judged(problem, found, "", seed).objective):
            self.largest_objective = max(self.largest_objective, abs(objective))

    def _note(self, decision: Decision, part: str, names: Mapping[str, Any]) -> None:
        seen = self._seen[part]
        for name in (name for name in names if seen.get(name, True)):  # numbers need no second look
            column = decision.column(name)
            seen.setdefault(name, {}).update(dict.fromkeys(map(str, column.tolist()) if is_text(column) else ()))

    def inputs(self, part: str) -> Iterator[Input]:
        for name, categories in self._seen[part].items():
            flags = [Input(name, "category", category) for category in sorted(islice(categories, MOST_CATEGORIES))]
            yield from flags or [Input(name)]


def make(**arguments: Any) -> SchedulingEnv:
    """Through Gymnasium's registry, so that the environment has a spec, but without its wrappers."""
    return cast(SchedulingEnv, gymnasium.make("simsched/Scheduling-v0", **arguments).unwrapped)


for _name in registry.domains():
    gymnasium.register(f"simsched/{_name}-v0", f"{__name__}:SchedulingEnv", kwargs={"problems": _name})
gymnasium.register("simsched/Scheduling-v0", f"{__name__}:SchedulingEnv")
