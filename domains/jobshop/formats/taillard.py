"""ta01 to ta80, remade from the seeds in É. Taillard, "Benchmarks for basic scheduling problems" (1993)."""

import re
from collections.abc import Callable

from ..problem import Job, Operation, Shop

# Jobs and machines of each run of ten instances.
_SIZES = ((15, 15), (20, 15), (20, 20), (30, 15), (30, 20), (50, 15), (50, 20), (100, 20))
_MULTIPLIER, _MODULUS = 16807, 2**31 - 1  # of the paper's random number generator

# fmt: off
_TIME_SEEDS = (
    840612802, 1314640371, 1227221349, 342269428, 1603221416,
    1357584978, 44531661, 302545136, 1153780144, 73896786,
    533484900, 1894307698, 874340513, 1124986343, 1463788335,
    1056908795, 195672285, 961965583, 1610169733, 532794656,
    1035939303, 5997802, 1357503601, 806159563, 1902815253,
    1503184031, 1032645967, 229894219, 823349822, 1297900341,
    98640593, 1839268120, 573875290, 1670898570, 1118914567,
    178750207, 1549372605, 798174738, 553410952, 1661531649,
    1841414609, 2116959593, 796392706, 532496463, 2020525633,
    524444252, 1569394691, 1460267840, 198324822, 38071822,
    17271, 660481279, 352229765, 1197518780, 1376020303,
    2106639239, 1765352082, 1105092880, 907248070, 2011630757,
    8493988, 1991925010, 342093237, 1634043183, 341706507,
    320167954, 1089696753, 433032965, 615974477, 236150141,
    302034063, 1437643198, 1792475497, 1647273132, 696480901,
    1785569423, 117806902, 1639154709, 2007423389, 682761130,
)
_MACHINE_SEEDS = (
    398197754, 386720536, 316176388, 1806358582, 1501949241,
    1734077082, 1374316395, 2092186050, 1393392374, 1544979948,
    317419073, 1474268163, 509669280, 1209573668, 529048107,
    25321885, 1717580117, 1353003786, 1734469503, 998486810,
    773961798, 1872541150, 722225039, 1166962073, 1879990068,
    1850351876, 99711329, 1158117804, 108033225, 489486403,
    1981283465, 248890888, 2081512253, 788294565, 1074349202,
    294279708, 596993084, 151685779, 1329272528, 1173386294,
    1357882888, 1546338557, 1230864158, 254174057, 978943053,
    185526083, 487269855, 1631446539, 1937476577, 1541985579,
    718939, 449650254, 949737911, 166840558, 483922052,
    955932362, 1209982549, 1349003108, 919544535, 1845447001,
    2738939, 709517751, 786960785, 973178279, 286513148,
    1411193018, 298068750, 1589656152, 331205412, 592292984,
    1203569070, 1692025209, 1039908559, 1012841433, 1689682358,
    1092647459, 739059626, 1319962509, 749368241, 262763021,
)
# fmt: on


def name_for_seeds(time_seed: float, machine_seed: float) -> str | None:
    pairs = list(zip(_TIME_SEEDS, _MACHINE_SEEDS))
    return next((f"ta{n:02}" for n, pair in enumerate(pairs, 1) if pair == (time_seed, machine_seed)), None)


def named(name: str) -> Shop | None:
    match = re.fullmatch(r"ta(\d\d)", name, re.IGNORECASE)
    if not match or not 1 <= int(match[1]) <= len(_TIME_SEEDS):
        return None
    index = int(match[1]) - 1
    job_count, machine_count = _SIZES[index // 10]
    draw_time, draw_place = _uniform(_TIME_SEEDS[index]), _uniform(_MACHINE_SEEDS[index])
    jobs = []
    for job in range(job_count):
        route = list(range(machine_count))
        for place in range(machine_count):
            other = draw_place(place, machine_count - 1)
            route[place], route[other] = route[other], route[place]
        jobs.append(Job(str(job), tuple(Operation({str(machine): float(draw_time(1, 99))}) for machine in route)))
    return Shop(name=name.lower(), machines=tuple(map(str, range(machine_count))), jobs=tuple(jobs))


def _uniform(state: int) -> Callable[[int, int], int]:
    def draw(low: int, high: int) -> int:
        nonlocal state
        state = state * _MULTIPLIER % _MODULUS
        return low + int(state / _MODULUS * (high - low + 1))

    return draw
