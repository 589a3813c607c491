"""The columns of a planner's tables, and the other headings that people give them."""

from simsched.tables import vocabulary
from simsched.tables.times.units import with_units
from simsched.tables.vocabulary import words

from ..constraints import COLUMNS

REQUIRED = ("job", "machine", "duration")

_TIMES = words("time run_time runtime run duration processing_time process_time hours hrs minutes mins min seconds sec")
_TIMES += words("run_hours run_minutes run_min")
_EACH = words("per_piece per_pc per_unit per_part per_item each")
# The headings of a time that is for one piece, and must be multiplied by a quantity.
PER_PIECE = (
    *(f"{time}_{each}" for time in _TIMES for each in _EACH),
    *with_units(*(f"{time}_{each}" for time in _TIMES[:3] for each in _EACH)),
    *words("stuckzeit stueckzeit zeit_je_stuck zeit_pro_stuck tiempo_por_pieza tiempo_por_unidad"),
    *words("tempo_por_peca tempo_por_unidade temps_par_piece"),
)
# These are for one piece if a quantity stands beside them, and else for the whole operation.
PERHAPS_PER_PIECE = (
    *words("unit_time cycle_time piece_time taktzeit zykluszeit tiempo_unitario tiempo_de_ciclo"),
    *words("tempo_unitario tempo_de_ciclo temps_unitaire temps_de_cycle"),
    *with_units("unit_time", "cycle_time", "piece_time"),
)

OF_JOBS = {
    "job": vocabulary.JOB,
    "release": vocabulary.RELEASE,
    "due": vocabulary.DUE,
    "weight": words("job_weight order_weight tardiness_weight priority_weight"),
}
# These roles help to put a shop together, and are then features like any other column.
ALSO_FEATURES = {
    "product": vocabulary.PRODUCT,
    "quantity": vocabulary.QUANTITY,
    "actual_start": vocabulary.ACTUAL_START,
    "actual_end": vocabulary.ACTUAL_END,
}
ALIASES = OF_JOBS | {
    "machine": vocabulary.MACHINE,
    "duration": (*vocabulary.DURATION, *PER_PIECE, *PERHAPS_PER_PIECE),
    "step": vocabulary.STEP,
    **COLUMNS,
    "end": vocabulary.END,
    "planned_machine": ("assigned_machine", "chosen_machine"),
    "planned_operator": ("assigned_operator", "chosen_operator"),
    **ALSO_FEATURES,
}
