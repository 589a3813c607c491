"""Small random problems with every kind of constraint, made without the domains' own generators."""

from hypothesis import assume
from hypothesis import strategies as st

from simsched import SimschedError
from simsched.domains.jobshop import Job, Operation, Setup, Shop
from simsched.domains.vrptw import Agent, RelativeDeadline, Resource, Routing, Task, WaitConstraint

times = st.sampled_from([0.0, 1.0, 2.0, 3.0, 5.0, 8.0, 0.1, 2.5])


@st.composite
def shops(draw, jobs=4, steps=4, chance=False):
    machines = ("lathe", "mill", "saw")[: draw(st.integers(1, 3))]
    operation = st.builds(Operation, st.dictionaries(st.sampled_from(machines), times, min_size=1, max_size=2))
    routes = draw(st.lists(st.lists(operation, min_size=1, max_size=steps), min_size=1, max_size=jobs))
    listed = tuple(
        Job(f"J{n}", tuple(r), draw(times), draw(st.none() | times.map(lambda t: 3 * t))) for n, r in enumerate(routes)
    )
    pairs = [(a.name, b.name) for a in listed for b in listed] if draw(st.booleans()) else []
    random = {}
    if chance and draw(st.booleans()):
        random = {"duration_spread": draw(st.sampled_from([0, 0.3])), "arrival_delay": draw(times)}
        random |= draw(st.sampled_from([{}, {"uptime": 6.0, "repair": 2.0}]))
    setups = tuple(Setup(*pair, draw(times)) for pair in pairs)
    return Shop(
        name="shop",
        machines=machines,
        jobs=listed,
        setups=setups,
        hard_due_dates=draw(st.integers(0, 3)) == 3,
        **random,
    )


@st.composite
def routings(draw, tasks=7):
    place = st.integers(0, 6).map(float)
    returns, alike = draw(st.booleans()), draw(st.booleans())

    def agent():
        back = draw(st.sampled_from([None, None, 30.0])) if returns else None
        speed, capacity = draw(st.sampled_from([1.0, 2.0])), draw(st.sampled_from([None, None, 4.0]))
        return draw(place), draw(place), speed, capacity, draw(st.sampled_from([0.0, 0.0, 2.0])), returns, back

    first = agent()
    agents = tuple(Agent(f"A{n}", *(first if alike else agent())) for n in range(draw(st.integers(1, 2))))
    resources = (Resource("crane", draw(st.integers(1, 2))), Resource("lift", 1, 2.0))[: draw(st.integers(0, 2))]
    by_agent = st.dictionaries(st.sampled_from([a.name for a in agents]), times, min_size=1)
    needs = st.lists(st.sampled_from([r.name for r in resources]), unique=True) if resources else st.just([])
    listed = tuple(
        Task(
            f"T{n}",
            draw(times if alike else times | by_agent),
            draw(place),
            draw(place),
            tuple(draw(needs)),
            draw(times),
            draw(st.sampled_from([None, None, 14.0, 25.0])),
            float(draw(st.integers(0, 2))),
        )
        for n in range(draw(st.integers(2, tasks)))
    )
    pairs = st.lists(
        st.lists(st.sampled_from([t.name for t in listed]), min_size=2, max_size=2, unique=True), max_size=2
    )
    since = st.sampled_from(["start", "end"])
    try:
        return Routing(
            name="routing",
            objective=draw(st.sampled_from(["makespan", "distance"])),
            rounding=draw(st.sampled_from(["exact", "tenths", "nearest"])),
            time_step=draw(st.sampled_from([0.0, 1.0])),
            agents=agents,
            resources=resources,
            tasks=listed,
            waits=tuple(WaitConstraint(*sorted(pair), draw(times)) for pair in draw(pairs)),
            relative_deadlines=tuple(RelativeDeadline(*p, 6 + draw(times), draw(since)) for p in draw(pairs)),
        )
    except SimschedError:
        assume(False)
