"""A labor and delivery floor, run by its resource nurse. For training and research; not validated for clinical use."""

from simsched.core.domain import Domain

from . import checker, generator, patients, plot, replay
from .features import CONTEXT, FEATURES, OF_ACTIONS
from .problem import Floor
from .simulation import FloorSimulation
from .terms import TERMS

__all__ = ["DOMAIN", "Floor"]

DOMAIN = Domain(
    name="labor",
    summary="A labor and delivery floor: beds and nurses for patients who arrive and progress at random.",
    problem_type=Floor,
    settings_type=generator.Settings,
    generate=generator.generate,
    simulate=FloorSimulation,
    check=checker.check,
    objective=lambda floor: "cost",
    better_higher=("discharges", "births"),
    feature_meanings={name: feature.meaning for name, feature in (CONTEXT | FEATURES).items()},
    file_settings=generator.RunSettings.__struct_fields__,
    realise=patients.realise,
    words={"agent": "nurse or technician", "resource": "room", "job": "patient"},
    terms=lambda floor: TERMS,
    rows="resource",
    usual_picture="rooms",
    follow=replay.follow,
    search_features=lambda floor: OF_ACTIONS,
    pictures={"census": plot.draw_census, "rooms": plot.draw_rooms, "nurses": plot.draw_nurses},
)
