"""The MILP's two roles: to find the network by itself, or to assist the search."""

import math
import time
from dataclasses import dataclass
from pathlib import Path

from henmodel.approximations.tight import tight_fits
from henmodel.bounds.prover import MOST_STAGEWISE_SLOTS, Prover
from henmodel.errors import InputError, NoNetworkError
from henmodel.lp import SolveStatus, export_model
from henmodel.milp.build import build_model, check_encoding, why_infeasible
from henmodel.milp.constraints import variable_flows
from henmodel.milp.index import Index
from henmodel.milp.link import Link
from henmodel.milp.model import Model, slots_of
from henmodel.milp.neighbourhoods import explore
from henmodel.milp.paper import paper_model
from henmodel.milp.paper_fits import paper_fits
from henmodel.milp.session import Session
from henmodel.milp.starts import cheapest_utilities, end_slots
from henmodel.network.evaluate import draft_of
from henmodel.options import Options
from henmodel.plant.equipment import Slot
from henmodel.plant.problem import Problem
from henmodel.solving.stopping import Schedule, proof_gap

# The most slots for which the whole model is built, and for which a MILP is worth a core beside the search.
MOST_SLOTS, MOST_ASSISTING_SLOTS = 4000, 800


def solve_milp(problem: Problem, options: Options, seconds: float, link: Link, export: Path | None = None) -> None:
    """Solve the formulation that the options name, and report drafts, progress and a proven bound to the link."""
    started = time.monotonic()
    check_encoding(options)
    whole = _is_built_whole(problem, options, link, export)
    model = build_model(problem, options, None if whole else _few_slots(problem, link))
    if export:
        export_model(model.compiled, export)
    prover = Prover(problem, link, proof_gap(options), summarise=False)
    schedule = Schedule(seconds, is_small=len(problem.slots) <= MOST_STAGEWISE_SLOTS)
    prover.prove(schedule.first_bound, started + seconds)
    run = _Run(options, link, Session(options, link, whole=whole), whole, started, schedule)
    if options.formulation == "paper":
        _solve_paper(run, model)
    else:
        _solve_tight(run, model, prover)


@dataclass(frozen=True)
class _Run:
    options: Options
    link: Link
    session: Session
    whole: bool
    started: float
    schedule: Schedule

    @property
    def deadline(self) -> float:
        return self.started + self.schedule.seconds

    def first_solve(self, model: Model, alone: float) -> SolveStatus:
        """The solver can finish a small plant by itself. In a larger one it needs help once it has any network."""
        start = _start(model.index, self.link)
        return self.session.solve(model, start, self.deadline, enough_after=self.started + alone)

    def refuse_if_infeasible(self, model: Model, status: SolveStatus) -> None:
        if status is SolveStatus.INFEASIBLE and self.link.best() is None:
            raise NoNetworkError(why_infeasible(model.index.problem, self.options, self.whole))


def _solve_paper(run: _Run, model: Model) -> None:
    options, index = run.options, model.index
    alone = math.inf if run.schedule.is_small or options.solver == "gurobi" else 0.0
    status = run.first_solve(model, alone)
    if status is SolveStatus.INFEASIBLE and variable_flows(index):
        run.link.note("The paper's fitted energy balances allow no network here, so relaxed balances took their place.")
        model = paper_model(index, paper_fits(index, options), options.encoding, relaxed=True)
        status = run.first_solve(model, alone)
    run.refuse_if_infeasible(model, status)
    if status is SolveStatus.INTERRUPTED and not run.link.stop.is_set():
        run.session.improve(model, run.started + run.schedule.improving_end)
        run.session.solve(model, None, run.deadline)


def _solve_tight(run: _Run, model: Model, prover: Prover) -> None:
    options, link, problem = run.options, run.link, model.index.problem
    status = run.first_solve(model, run.schedule.solver_alone)
    run.refuse_if_infeasible(model, status)
    if run.session.draft is None or link.stop.is_set():
        return
    unfinished = not run.whole or status is SolveStatus.INTERRUPTED
    curves = tight_fits(problem.case, options)
    if unfinished:
        explore(problem, curves, run.session.draft, options, run.started + run.schedule.exploring_end, link)
    prover.prove(run.schedule.branching_length, run.deadline)
    if not unfinished:
        return
    breakpoints = {exponent: curve.breakpoints for exponent, curve in curves.root.items()}
    if not run.whole:
        model = build_model(problem, options, _few_slots(problem, link))
    elif options.cuts and (guidance := prover.guidance(breakpoints, (time.monotonic() + run.deadline) / 2)):
        model = build_model(problem, options, guidance.open_slots, guidance)
        run.session.change_model()
    run.session.solve(model, _start(model.index, link), run.deadline)


def assist_search(problem: Problem, options: Options, seconds: float, link: Link) -> None:
    """Prove a bound, offer structures near the search's best, and return once the core is better spent on searching."""
    deadline = time.monotonic() + seconds
    check_encoding(options)
    case, slots = problem.case, len(problem.slots)
    # The paper's model is there to be looked at, so it takes the summary over from the relaxations.
    paper = options.formulation == "paper" and slots <= MOST_ASSISTING_SLOTS
    prover = Prover(problem, link, proof_gap(options), summarise=not paper)
    schedule = Schedule(seconds, is_small=slots <= MOST_STAGEWISE_SLOTS)
    prover.prove(schedule.proving_length(to_the_gap=options.gap is not None and not paper), deadline)
    if link.stop.is_set() or case.existing:
        return
    if slots > MOST_ASSISTING_SLOTS:
        link.note(f"The MILP is too large to help the search ({slots:,} slots). The bound is not affected.")
    elif paper:
        model = build_model(problem, options)
        Session(options, link).solve(model, _start(model.index, link), deadline)
    elif slots > MOST_STAGEWISE_SLOTS and (best := link.best()):
        until = min(time.monotonic() + schedule.assisting_length, deadline)
        explore(problem, tight_fits(case, options), draft_of(problem, best), options, until, link)


def _is_built_whole(problem: Problem, options: Options, link: Link, export: Path | None) -> bool:
    if len(problem.slots) <= MOST_SLOTS:
        return True
    size = f"the superstructure has {len(problem.slots):,} slots for exchangers"
    if export or options.formulation == "paper":
        raise InputError(f"{size}, but the whole MILP is built for {MOST_SLOTS:,} at most: use fewer stages")
    link.note(f"The whole MILP is too large ({size}), so only parts of it are solved.")
    return False


def _best_slots(problem: Problem, link: Link) -> set[Slot]:
    return slots_of(draft_of(problem, best)) if (best := link.best()) else set()


def _few_slots(problem: Problem, link: Link) -> set[Slot]:
    return end_slots(problem) | _best_slots(problem, link)


def _start(index: Index, link: Link) -> set[Slot]:
    return _best_slots(index.problem, link) or cheapest_utilities(index)
