"""Every domain, and any user's own SimPy model, as a Gymnasium environment."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any, ClassVar, cast

import numpy as np

from simsched.core import registry
from simsched.core.decision import QUEUE, Decision
from simsched.core.domain import Simulation
from simsched.core.errors import SimschedError, quoted, unknown
from simsched.core.randomness import checked_seed
from simsched.data.demonstrations.dataset import is_text
from simsched.data.handouts import chart_of
from simsched.learning.model.encoding import FEASIBLE, HUGE, MOST_CATEGORIES, Input, encode
from simsched.running.cases import Sources, fresh_problems, gather, is_own_model, one_source
from simsched.running.episodes import Episode
from simsched.running.sources import ProblemSource, Source

from .stepping import Steps, steps

try:
    import gymnasium
    from gymnasium import spaces
except ImportError:
    raise SimschedError("the Gymnasium environment needs an extra. Install it: pip install 'simsched[gym]'") from None

MAX_SLOTS = 50_000
_TRIAL_EPISODES = 3
_SPARE_SLOTS = 2  # times the longest queue of the trials, since another episode may have a longer one
_FRAME_INCHES, _FRAME_DPI = (10, 5.6), 100

Observation = dict[str, np.ndarray]


class SchedulingEnv(gymnasium.Env[Observation, int]):
    """Action i takes the i-th candidate, and the last action waits. The reward comes at the end of the episode.

    `simsched.environment` explains the arguments.

    Attributes:
        feature_names: The columns of the observation's "features".
        context_names: The entries of the observation's "context".
        penalty: What each violation or unfinished task takes off the reward.
        decision: The decision that awaits an action, if any.
        episode: The last episode that was finished, if any.
    """

    metadata: ClassVar[dict[str, Any]] = {"render_modes": ["ansi", "human", "rgb_array"], "render_fps": 4}  # type: ignore[misc]

    def __init__(
        self,
        problems: Sources,
        max_candidates: int | None = None,
        penalty: float | None = None,
        tick: float | None = None,
        render_mode: str | None = None,
        **settings: object,
    ) -> None:
        _require_render_mode(render_mode)
        if penalty is not None and not isinstance(penalty, int | float | np.number):
            raise SimschedError(f"the penalty is {quoted(penalty)}. Give a number.")
        self.render_mode, self._tick, self._makers = render_mode, tick, _makers(problems, settings)
        survey = _Survey()
        for seed in range(_TRIAL_EPISODES):
            survey.play(self._makers[seed * len(self._makers) // _TRIAL_EPISODES](seed), seed, tick)
        self._slots = _SPARE_SLOTS * survey.most_candidates if max_candidates is None else max_candidates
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
        self.episode: Episode | None = None
        self._shown = np.zeros(0, int)  # the candidate in each slot
        self._steps: Steps | None = None  # of the episode that is running
        self._simulation: Simulation | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Starts an episode, and returns its first observation and info.

        Args:
            seed: The seed of the problem and of the episode. By default the environment's generator draws one.
            options: Not used.
        """
        super().reset(seed=None if seed is None else checked_seed(seed))
        self.close()
        seed = int(self.np_random.integers(2**31)) if seed is None else seed
        self._source = self._makers[int(self.np_random.integers(len(self._makers)))](seed)
        self._steps = steps(self._source, seed, self._tick, partial(setattr, self, "_simulation"))
        self._advance(self._steps, None)
        return self._observation(), self._info()

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Takes an action, and returns the observation, the reward, whether the episode is over, False and info.

        Args:
            action: A slot, or the number of slots to wait. One that the mask forbids is replaced by the first that it
                allows, and `info["masked"]` says so.
        """
        if self._steps is None:
            raise SimschedError("no episode is running. Call reset first.")
        if not self.action_space.contains(action):
            raise SimschedError(f"the action is {quoted(action)}. Give a whole number from 0 to {self._slots}.")
        mask = self.action_masks()
        slot = int(action) if mask[action] else int(mask.argmax())
        if self.decision is not None:
            self._advance(self._steps, None if slot == self._slots else int(self._shown[slot]))
        info = self._info() | {"masked": not mask[action]}
        if self.decision is not None or self.episode is None:
            return self._observation(), 0.0, False, False, info
        self._steps, verdict = None, self.episode.verdict
        gain = verdict.objective if self.episode.maximize else -verdict.objective
        reward = gain - self.penalty * (len(verdict.violations) + len(verdict.unfinished))
        return self._observation(), float(reward), True, False, info | verdict.to_dict()

    def action_masks(self) -> np.ndarray:
        """Returns which actions are allowed. Waiting is not, when it would end the episode with work still possible."""
        mask = np.zeros(self._slots + 1, bool)
        if self.decision is not None:
            mask[: len(self._shown)] = np.asarray(self.decision.feasible)[self._shown]
        mask[-1] = self.decision is None or not self.decision.must_act
        return mask

    def render(self) -> Any:
        """Returns the decision as text in the mode "ansi", or a Gantt chart of the work so far in "rgb_array"."""
        if self.decision is None and self.episode is None:
            raise SimschedError("there is nothing to render yet. Call reset first.")
        return (
            self._text() if self.render_mode == "ansi" else self._frame() if self.render_mode == "rgb_array" else None
        )

    def close(self) -> None:
        """Abandons the episode that is running, if any."""
        if self._steps is not None:
            self._steps.close()
        self._steps = self._simulation = None

    def _advance(self, running: Steps, chosen: int | None) -> None:
        if isinstance(found := _next_choice(running, chosen), Decision):
            # Where there are more candidates than slots, those that can start come first.
            self._shown = np.sort(np.argsort(~np.asarray(found.feasible, bool), kind="stable")[: self._slots])
            self.decision = found
        else:
            self.decision, self.episode = None, found
        if self.render_mode == "human":
            print(self._text())

    def _observation(self) -> Observation:
        features = np.zeros((self._slots, len(self.feature_names)), np.float32)
        context = np.zeros(len(self.context_names), np.float32)
        if (decision := self.decision) is not None:
            feasible, column = np.asarray(decision.feasible), partial(_column, decision)
            rows, situation = (encode(i, column, feasible, range(len(i))) for i in self._inputs.values())
            features[: len(self._shown)] = rows[self._shown]
            context[:-1], context[-1] = situation[0, :-1], feasible.mean()
        return {"features": features, "context": context, "action_mask": self.action_masks().astype(np.int8)}

    def _info(self) -> dict[str, Any]:
        hidden = 0 if self.decision is None else len(self.decision.feasible) - len(self._shown)
        return {"action_mask": self.action_masks().astype(np.int8), "hidden_candidates": hidden}

    def _text(self) -> str:
        if (decision := self.decision) is None:
            return str(self.episode)
        slots = [
            f"  {slot}: {decision.actions[index].name}{'' if decision.feasible[index] else ' (cannot start yet)'}"
            for slot, index in enumerate(self._shown.tolist())
        ]
        waiting = [] if decision.must_act else [f"  {self._slots}: wait"]
        return "\n".join([f"{self._source.problem.name} at time {decision.time:g}", *slots, *waiting])

    def _frame(self) -> np.ndarray:
        """A user's own model has a schedule only once it has ended, so until then its frame lists the candidates."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        from simsched.plots.gantt import draw_gantts

        canvas = FigureCanvasAgg(figure := Figure(_FRAME_INCHES, _FRAME_DPI, layout="constrained"))
        if self.decision is None and self.episode and self.episode.schedule:
            self.episode.plot(figure.add_subplot())
        elif self.decision and self._simulation and (schedule := self._simulation.schedule()):
            title = self._text().partition("\n")[0]
            draw_gantts([chart_of(title, schedule, self._source.problem)], "agent", [figure.add_subplot()])
        else:
            figure.text(0.02, 0.98, self._text(), va="top", parse_math=False)
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def _require_render_mode(mode: object) -> None:
    if mode not in (None, *SchedulingEnv.metadata["render_modes"]):
        raise unknown("render mode", mode, SchedulingEnv.metadata["render_modes"])


def _makers(problems: Sources, settings: dict[str, Any]) -> list[Callable[[int], Source]]:
    """Returns, for each problem, domain or model that was given, a function from a seed to a source of episodes."""
    if domain := registry.domain_in(problems):
        draw = fresh_problems(domain, settings)
        return [lambda seed: ProblemSource(draw(seed))]
    if is_own_model(problems):
        maximize, objective = settings.pop("maximize", False), settings.pop("objective", None)
        sources = [one_source(problems, 0, settings, maximize, objective)]
    else:
        sources = [case.source for case in gather(problems, None, 0, settings)]
    if len({type(source.problem) for source in sources}) > 1:
        raise SimschedError("the problems are of different domains. Make an environment for each.")
    return [partial(_always, source) for source in sources]


def _always(source: Source, seed: int) -> Source:
    return source


def _column(decision: Decision, name: str) -> np.ndarray:
    """The queues of a user's model may have different features. Each reads the others' as missing."""
    if decision.has(name):
        return decision.column(name)
    return np.full(len(decision.feasible), decision.queue if name == QUEUE and decision.queue else np.nan)


def _next_choice(running: Steps, chosen: int | None) -> Decision | Episode:
    """Answers a decision, and passes over any that follow in which nothing can start."""
    try:
        decision = running.send(chosen)
        while not any(decision.feasible):
            decision = running.send(None)
    except StopIteration as finished:
        return finished.value
    return decision


class _Survey:
    """Gymnasium's spaces are fixed in advance, so random play finds the features, categories and longest queue."""

    def __init__(self) -> None:
        self.most_candidates = 1
        self.largest_objective = 0.0
        self._seen: dict[str, dict[str, dict[str, None]]] = {"features": {}, "context": {}}  # each one's categories

    def play(self, source: Source, seed: int, tick: float | None) -> None:
        running = steps(source, seed, tick, lambda simulation: None)
        found = _next_choice(running, None)
        while isinstance(found, Decision):
            self.most_candidates = max(self.most_candidates, len(found.feasible))
            self._note(found, "features", found.features)
            self._note(found, "context", {**found.context, QUEUE: found.queue} if found.queue else found.context)
            found = _next_choice(running, int(found.rng.choice(np.flatnonzero(found.feasible))))
        if math.isfinite(found.objective):
            self.largest_objective = max(self.largest_objective, abs(found.objective))

    def _note(self, decision: Decision, part: str, names: Mapping[str, object]) -> None:
        seen = self._seen[part]
        for name in (name for name in names if seen.get(name, True)):  # A number has no categories to add to.
            column = _column(decision, name)
            seen.setdefault(name, {}).update(dict.fromkeys(map(str, column.tolist()) if is_text(column) else ()))

    def inputs(self, part: str) -> Iterator[Input]:
        for name, categories in self._seen[part].items():
            flags = [Input(name, "category", category) for category in sorted(islice(categories, MOST_CATEGORIES))]
            yield from flags or [Input(name)]


def make(**arguments: Any) -> SchedulingEnv:
    """Makes the environment through Gymnasium's registry, so that it has a spec, but without Gymnasium's wrappers."""
    _require_render_mode(arguments.get("render_mode"))  # before Gymnasium warns of it
    return cast(SchedulingEnv, gymnasium.make("simsched/Scheduling-v0", **arguments).unwrapped)


for _name in registry.domains().keys() - {own.domain.name for own in registry.own_domains().values()}:
    gymnasium.register(f"simsched/{_name}-v0", f"{__name__}:SchedulingEnv", kwargs={"problems": _name})
gymnasium.register("simsched/Scheduling-v0", f"{__name__}:SchedulingEnv")
