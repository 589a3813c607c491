"""Job shops, classic and flexible."""

from simsched.core.domain import Domain

from . import checker, generator, outline
from .compiled import sampling, searching
from .details import details
from .diagnosis.conflicts import conflict
from .diagnosis.job_times import job_times
from .diagnosis.remedies import remedies
from .features.view import CONTEXT, FEATURES
from .formats import files, shop_tables, taillard
from .formats.survey import TABLE_FORMAT
from .parts import step_label
from .plans import following, handout
from .plans import recorded as plans
from .plans.repair import repair
from .problem import OBJECTIVES, Job, Operation, Setup, Shop
from .simulation.constrained import simulate
from .simulation.disruptions import without_chance
from .simulation.sorted_queues import simulate_sorted
from .solving import exact, search
from .terms import terms

__all__ = ["DOMAIN", "Job", "Operation", "Setup", "Shop"]

DOMAIN = Domain(
    name="jobshop",
    summary="Jobs whose operations run in order on machines. ta01 to ta80 load by name.",
    problem_type=Shop,
    settings_type=generator.Settings,
    generate=generator.generate,
    simulate=simulate,
    simulate_sorted=simulate_sorted,
    check=checker.check,
    objective=lambda shop: shop.objective,
    objectives=OBJECTIVES,
    feature_meanings={name: feature.meaning for name, feature in (CONTEXT | FEATURES).items()},
    read=files.read,
    table_format=TABLE_FORMAT,
    estimate_samples=sampling.estimate_samples,
    compile_episode=sampling.compile_episode,
    search_features=searching.search_features,
    periods=searching.periods,
    solvers={"cpsat": exact.solve},
    local_search=search.improve,
    search_with_costs=search.with_costs,
    outline=outline.outline,
    idle_features=outline.idle_features,
    without_chance=without_chance,
    agents=lambda shop: shop.machine_units,
    job_and_step=lambda shop, task: (shop.tasks[task][0].name, step_label(*shop.tasks[task])),
    terms=terms,
    details=details,
    unsolvable=exact.unsolvable,
    words={"agent": "machine", "resource": "operator", "missed deadline": "late job", "its deadline": "its due date"},
    with_side_tables=shop_tables.with_side_tables,
    follow=following.follow,
    repair=repair,
    job_times=job_times,
    remedies=remedies,
    conflict=conflict,
    recorded=plans.recorded,
    complete=plans.complete,
    clock=handout.clock,
    closed=handout.closed,
    steps=handout.steps,
    sheets=handout.sheets,
    named=taillard.named,
    file_settings=generator.FileSettings.__struct_fields__,
)
