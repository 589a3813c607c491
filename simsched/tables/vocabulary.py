"""The headings that people give to the columns that several kinds of table share.

Each list has English words first, then German, Spanish, Portuguese and French ones. An earlier word wins where a table
has two. Case, accents, spaces and a unit in brackets never matter, so a word is listed once, in plain letters.
"""

from .times.units import with_units


def words(*lines: str) -> tuple[str, ...]:
    return tuple(word for line in lines for word in line.split())


def numbered(*lines: str) -> tuple[str, ...]:
    """Returns each noun, and then its forms as an identifier: `order_no`, `Auftragsnummer`, `id_pedido`."""
    nouns = words(*lines)
    after = words("id no nr num number name code ref key nummer snummer snr")
    before = words("id n no nr num numero n_de no_de numero_de cod codigo code nombre nome nom")
    return (
        *nouns,
        *(f"{noun}_{ending}" for noun in nouns for ending in after),
        *(f"{opening}_{noun}" for noun in nouns for opening in before),
    )


def timed(*lines: str) -> tuple[str, ...]:
    """Returns each word, and then its forms as a moment: `start_date`, `Startzeit`, `fecha de inicio`."""
    events = words(*lines)
    after = words("date time datetime date_time timestamp at datum termin zeit")
    before = words("date fecha fecha_de hora hora_de data data_de date_de date_d heure heure_de heure_d")
    return (
        *events,
        *(f"{event}_{ending}" for event in events for ending in after),
        *(f"{opening}_{event}" for event in events for opening in before),
    )


JOB = (
    *words("job_id job_name job_no job_number work_order order_id order_no order order_number"),
    *numbered("job work_order production_order manufacturing_order shop_order order wo"),
    *numbered("auftrag fertigungsauftrag orden orden_de_produccion orden_de_trabajo pedido trabajo"),
    *numbered("ordem ordem_de_producao ordre ordre_de_fabrication commande"),
)
STEP = (
    *words("step_no sequence seq position operation_no op_no operation_id operation op"),
    *numbered("step operation op oper sequence seq operation_sequence operation_seq op_seq routing_step"),
    *numbered("vorgang arbeitsgang arbeitsschritt schritt avo operacion paso secuencia etapa operacao sequencia etape"),
)
MACHINE = (
    *words("machine_id machine_name machine_no work_center work_centre station resource machines eligible_machines"),
    *words("compatible_machines allowed_machines alternative_machines machine_options"),
    *numbered("machine work_center work_centre workstation station resource equipment"),
    *numbered("arbeitsplatz maschine anlage ressource maquina centro_de_trabajo puesto recurso"),
    *numbered("centro_de_trabalho posto poste poste_de_travail poste_de_charge"),
)
OPERATOR = (
    *words("operators operator_id operator_name worker workers"),
    *numbered("bediener werker mitarbeiter operario operador operateur"),
)
PRODUCT = (
    *numbered("product item part article sku material product_type"),
    *numbered("produkt artikel teil producto articulo pieza produto artigo peca produit"),
)
QUANTITY = words(
    "quantity qty pieces pcs order_quantity order_qty lot_size batch_size quantity_ordered qty_ordered",
    "menge auftragsmenge stuckzahl stueckzahl anzahl losgrosse losgroesse cantidad quantidade qtd quantite qte",
)
DURATION = (
    *words("processing_time process_time proc_time run_time time minutes hours"),
    *with_units("duration", "time", "processing_time", "run_time"),
    *words("operation_time op_time machine_time machining_time dauer bearbeitungszeit laufzeit zeit"),
    *words("duracion tiempo tiempo_de_proceso duracao tempo tempo_de_processamento duree temps temps_operatoire"),
    *with_units(
        "process_time", "proc_time", "run", "dauer", "duracion", "tiempo", "duracao", "tempo", "duree", "temps"
    ),
)
SETUP = (
    *words("setup_time changeover changeover_time"),
    *with_units("setup", "setup_time"),
    *words("rustzeit ruestzeit preparacion tiempo_de_preparacion preparacao tempo_de_setup reglage temps_de_reglage"),
)
LAG = (*words("lag_time min_lag time_lag lag_after wait_after"), *with_units("lag"), "liegezeit")
AFTER = words(
    "predecessors predecessor depends_on waits_for prerequisites comes_after preceded_by",
    "vorganger vorgaenger predecesor predecesoras predecessora predecessoras predecesseur predecesseurs",
)
FAMILY = words("setup_family product_family part_family setup_group familie rustgruppe ruestgruppe familia famille")
STATUS = words("state operation_status op_status job_status order_status estado situacao statut etat")

RELEASE = (
    *words("release_date release_time arrival earliest_start available_from not_before"),
    *with_units("release", "release_time", "arrival"),
    *words("arrival_time arrival_date ready_date ready_time"),
    *timed("freigabe liberacion liberacao lancement"),
)
DUE = (
    *words("due_date due_time deadline due_by delivery_date promised_date"),
    *with_units("due", "due_time", "deadline"),
    *words("promise_date required_date need_date liefertermin lieferdatum falligkeit faelligkeit fallig faellig"),
    *timed("entrega vencimiento vencimento prazo echeance livraison"),
)
START = (
    *words("planned_start start_date start_time scheduled_start plan_start"),
    *with_units("start"),
    *timed("start planned_start scheduled_start begin beginn anfang inicio comienzo debut"),
)
END = (
    *words("end_time end_date finish finish_time finish_date planned_end planned_finish"),
    *with_units("end"),
    *timed("end planned_end scheduled_end scheduled_finish plan_end ende fin fim termino"),
)
ACTUAL_START = timed("actual_start start_actual real_start ist_start ist_beginn inicio_real debut_reel")
ACTUAL_END = timed("actual_end end_actual actual_finish real_end ist_ende fin_real fim_real fin_reelle")

# The two ends of a stretch of time, as in shifts, closures and windows.
FROM = words("von ab desde de das")
TO = words("bis hasta ate jusqua")
DATE = words("day datum tag fecha dia data jour")

LATITUDE = words("latitude breite breitengrad latitud")
LONGITUDE = words("lng long longitude lange laenge langengrad laengengrad longitud")
