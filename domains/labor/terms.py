"""How a labor floor says its times, amounts and names."""

from simsched.core.terms import PLAIN, SHARE, SPAN, YES_OR_NO, Terms

from .parts import WARDS

_SHARES = ("cesarean_share", "induction_share", "occupancy", "workload", "workload_spread", "nurse_load", "effort")
_COUNTS = "displaced urgency shortage acuity delays gravida parity comorbidities peak overflow monitor_fit"


def _own_name(task: str) -> str:
    subject, _, what = task.rpartition("-")
    return f"{subject} {what.replace('_', ' ')}" if subject and task != "call-in" else task


TERMS = Terms(
    seconds=60,
    days="numbered",
    task=_own_name,
    units={
        **dict.fromkeys(("waited", "duration", "deadline", "on_floor", "since_exam"), SPAN),
        **dict.fromkeys((*_SHARES, *(f"occupancy_{ward}" for ward in WARDS)), SHARE),
        **dict.fromkeys(("ready", "gains_bed", "second_choice", "same_nurse", "ruptured"), YES_OR_NO),
        **dict.fromkeys(_COUNTS.split(), PLAIN),
        "gestational_age": "weeks",
        "cervix": "cm",
    },
)
