"""From a case and options to the problem that is solved. What a method cannot state is refused here."""

from pathlib import Path

from henmodel.analysis.diagnosis import diagnose
from henmodel.errors import InputError
from henmodel.inputs import load_case
from henmodel.options import MAX_STAGES, Options
from henmodel.plant.case import Case
from henmodel.plant.features import PAPER_MILP, SEARCH, TIGHT_MILP
from henmodel.plant.problem import Problem, default_stages, existing_stages


def as_case(case: Case | str | Path, options: Options) -> Case:
    return case if isinstance(case, Case) else load_case(case, min_approach=options.min_approach, stages=options.stages)


def for_existing(options: Options) -> Options:
    """An existing network may mix unevenly, or have a heater anywhere."""
    if options.superstructure == "stagewise" and "superstructure" in options.model_fields_set:
        raise InputError("option superstructure = 'stagewise': a case with an existing network needs extended")
    return options.model_copy(update={"superstructure": "extended"})


def problem_of(case: Case, options: Options) -> Problem:
    stages = max(options.stages or case.stages or default_stages(case), existing_stages(case))
    if stages > MAX_STAGES:
        raise InputError(
            f"{case.name or 'the case'}: its existing network takes {stages} stages, over the limit of {MAX_STAGES}"
        )
    case = case.model_copy(update={"stages": stages, "min_approach": options.min_approach or case.min_approach})
    diagnose(case)
    problem = Problem(case, stages, extended=options.superstructure == "extended")
    if options.formulation == "paper":
        PAPER_MILP.require(problem, "option formulation = 'paper'", "; use the formulation tight")
    if options.method == "milp":
        TIGHT_MILP.require(problem, "option method = 'milp'", "; use the method hybrid")
    else:
        SEARCH.require(problem, case.name or "the case")
    return problem


def opening_notes(case: Case, options: Options, problem: Problem) -> list[str]:
    notes = []
    if options.min_approach and not problem.case.without_contribution:
        notes.append("The minimum approach has no effect: every stream and utility has its own contribution.")
    if (asked := options.stages or case.stages) and asked < problem.stages:
        notes.append(f"The existing network takes up {problem.stages} stages, so {asked} were too few.")
    if case.existing and not case.repipe_cost and case.max_changes != 0:
        notes.append("The case has no repipe_cost, so moving an existing exchanger costs nothing.")
    return notes
