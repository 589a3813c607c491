"""The columns of a planner's tables, and the other headings that people give them."""

from simsched.tables.times.units import with_units

REQUIRED = ("job", "machine", "duration")
_DURATION = ("processing_time", "process_time", "proc_time", "run_time", "time", "minutes", "hours")
_RELEASE = ("release_date", "release_time", "arrival", "earliest_start", "available_from", "not_before")
_DUE = ("due_date", "due_time", "deadline", "due_by", "delivery_date", "promised_date")
_SETUP = ("setup_time", "changeover", "changeover_time")
_END = ("end_time", "end_date", "finish", "finish_time", "finish_date", "planned_end", "planned_finish", "actual_end")

OF_JOBS = {
    "job": (
        "job_id",
        "job_name",
        "job_no",
        "job_number",
        "work_order",
        "order_id",
        "order_no",
        "order",
        "order_number",
    ),
    "release": (*_RELEASE, *with_units("release", "release_time", "arrival")),
    "due": (*_DUE, *with_units("due", "due_time", "deadline")),
    "weight": ("job_weight", "order_weight", "tardiness_weight", "priority_weight"),
}
ALIASES = OF_JOBS | {
    "machine": (
        *("machine_id", "machine_name", "machine_no", "work_center", "work_centre", "station", "resource"),
        *("machines", "eligible_machines"),
    ),
    "duration": (*_DURATION, *with_units("duration", "time", "processing_time", "run_time")),
    "step": ("step_no", "sequence", "seq", "position", "operation_no", "op_no", "operation_id", "operation", "op"),
    "after": ("predecessors", "predecessor", "depends_on", "waits_for", "prerequisites", "comes_after", "preceded_by"),
    "lag": ("lag_time", "min_lag", "time_lag", "lag_after", "wait_after", *with_units("lag")),
    "operator": ("operators", "operator_id", "operator_name", "worker", "workers"),
    "family": ("setup_family", "product_family", "part_family", "setup_group"),
    "setup": (*_SETUP, *with_units("setup", "setup_time")),
    "start": ("planned_start", "start_date", "start_time", "scheduled_start", "plan_start", *with_units("start")),
    "end": (*_END, *with_units("end")),
    "status": ("state", "operation_status", "op_status"),
    "planned_machine": ("assigned_machine", "chosen_machine"),
    "planned_operator": ("assigned_operator", "chosen_operator"),
}
