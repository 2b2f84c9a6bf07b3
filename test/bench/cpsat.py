"""Solves a program of program.go with CP-SAT: cpsat.py FILE SECONDS.

The solver's log goes to standard output, and the result to cpsat.json.
"""
import json
import sys
from typing import TypedDict

from ortools.sat.python import cp_model

# With fewer workers CP-SAT leaves out most of its searches, so it gets these even on two cores.
WORKERS = 8


class Variable(TypedDict):
    Name: str
    Most: int
    Start: int


class Sum(TypedDict):
    Factors: list[int]
    Variables: list[int]
    Constant: int


class Constraint(Sum):
    Equation: bool


class Program(TypedDict):
    Variables: list[Variable]
    Constraints: list[Constraint]
    Goal: Sum


class Result(TypedDict):
    Optimal: bool
    Bound: float
    Variables: list[str]


def model_of(program: Program) -> cp_model.CpModel:
    """Fills the model's message directly, which is several times quicker than its methods."""
    model = cp_model.CpModel()
    message = model.Proto()
    for variable in program["Variables"]:
        message.variables.add(domain=[0, variable["Most"]])
    for constraint in program["Constraints"]:
        linear, limit = message.constraints.add().linear, -constraint["Constant"]
        linear.vars.extend(constraint["Variables"])
        linear.coeffs.extend(constraint["Factors"])
        linear.domain.extend([limit if constraint["Equation"] else cp_model.INT_MIN, limit])
    message.objective.vars.extend(program["Goal"]["Variables"])
    message.objective.coeffs.extend(program["Goal"]["Factors"])
    message.solution_hint.vars.extend(range(len(program["Variables"])))
    message.solution_hint.values.extend(variable["Start"] for variable in program["Variables"])
    return model


def solve(program: Program, seconds: float) -> Result:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = WORKERS
    solver.parameters.log_search_progress = True
    status = solver.Solve(model_of(program))
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE, cp_model.UNKNOWN):
        sys.exit(f"CP-SAT ends with {solver.StatusName(status)}")
    levels = solver.ResponseProto().solution
    return Result(
        Optimal=status == cp_model.OPTIMAL,
        Bound=solver.BestObjectiveBound(),
        Variables=[variable["Name"] for variable, level in zip(program["Variables"], levels) if level],
    )


def main() -> None:
    with open(sys.argv[1]) as source:
        result = solve(json.load(source), float(sys.argv[2]))
    with open("cpsat.json", "w") as target:
        json.dump(result, target)


if __name__ == "__main__":
    main()
