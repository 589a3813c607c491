"""An integer programme and its start, in the files that Gurobi and CPLEX read."""

from pathlib import Path
from xml.etree import ElementTree

from simsched.core.errors import SimschedError
from simsched.tables.writing import write_atomically

from .milp import Milp, MilpFormulation


def write_milp(formulation: MilpFormulation, path: Path) -> list[Path]:
    """The model as MPS or LP. Both solvers call a start MST, but each has its own form of it."""
    if (kind := path.suffix.lower()) not in (".mps", ".lp"):
        raise SimschedError(f"{path}: the model is written as MPS or LP. End the name in .mps or .lp.")
    texts = {path: _model_text(formulation.milp, kind)}
    if formulation.seeded:
        texts[path.with_suffix(".gurobi.mst")] = _gurobi_start(formulation.milp)
        texts[path.with_suffix(".cplex.mst")] = _cplex_start(formulation.milp)
    for file, text in texts.items():
        write_atomically(file, text)
    return list(texts)


def _model_text(milp: Milp, kind: str) -> str:
    from ortools.linear_solver.python import model_builder

    model, total = model_builder.Model(), model_builder.LinearExpr.weighted_sum
    model.name = "simsched"
    variables = [model.new_bool_var(name) for name in milp.names]
    for number, (terms, lowest, highest) in enumerate(milp.rows):
        row = total([variables[variable] for variable in terms], list(terms.values()))
        model.add_linear_constraint(row, lowest, highest, f"c{number}")
    model.maximize(total(variables, milp.points))
    return model.export_to_mps_string() if kind == ".mps" else model.export_to_lp_string()


def _gurobi_start(milp: Milp) -> str:
    return "# MIP start\n" + "".join(f"{name} {value}\n" for name, value in zip(milp.names, milp.start))


def _cplex_start(milp: Milp) -> str:
    root = ElementTree.Element("CPLEXSolutions", version="1.2")
    solution = ElementTree.SubElement(root, "CPLEXSolution", version="1.2")
    ElementTree.SubElement(solution, "header", problemName="simsched", solutionName="seed")
    variables = ElementTree.SubElement(solution, "variables")
    for name, value in zip(milp.names, milp.start):
        ElementTree.SubElement(variables, "variable", name=name, value=str(value))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{ElementTree.tostring(root, "unicode")}\n'
