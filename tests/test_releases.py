"""Programs written for the releases 546d45a and 64d4bdf still find their names, arguments and flags.

The lists are frozen from those releases' manuals, signatures and commands. Add to them, but take nothing out.
"""

import inspect
import subprocess
import sys
from importlib import import_module
from pkgutil import resolve_name
from typing import Unpack, get_args, get_origin

import pytest
import typer

import henmodel

# What each module or class holds, beside the names in SIGNATURES.
NAMES = {
    "henmodel": (
        "HenmodelError InputError NoNetworkError approximations bounds core custom inputs milp paper report search "
        "solving study"
    ),
    "henmodel.Annualisation": "factor replace",
    "henmodel.Case": "is_ruled",
    "henmodel.CostLaw": "replace",
    "henmodel.ExistingExchanger": "replace",
    "henmodel.MatchRule": "replace",
    "henmodel.Model": "cost objective problem",
    "henmodel.Progress": "seconds tac lower_bound milp gap",
    "henmodel.Range": "fixed replace",
    "henmodel.Rating": (
        "case network exchangers mixing_points targets findings notes cooling costs cross_pinch heating operating_cost"
    ),
    "henmodel.Result": (
        "tac streams exchangers format_version status lower_bound milp seconds notes case options versions trace "
        "alternatives utilities_only gap"
    ),
    "henmodel.Segment": "replace",
    "henmodel.Step": "limit result reason",
    "henmodel.Steps": "today",
    "henmodel.Stream": "replace",
    "henmodel.Targets": (
        "min_approach min_heating min_cooling max_recovery pinches hot_composite cold_composite grand_composite "
        "ranged shifted_pinches has_contributions zones zones_apart pinch"
    ),
    "henmodel.approximations.recipes": "EnergyBalance Lmtd StreamArea UtilityArea",
    "henmodel.core.costs": "itemise",
    "henmodel.core.physics": "lmtd",
    "henmodel.core.problem.Pair": "price resistance",
    "henmodel.core.problem.Problem": "stages_of",
    "henmodel.core.stream": "stream_fault",
    "henmodel.inputs": "bundled_cases",
    "henmodel.milp": "backends",
    "henmodel.milp.backends.CompiledModel": "fixing with_bounds relaxed",
    "henmodel.milp.backends.SolveOutcome": "status objective solution trace",
    "henmodel.milp.backends.SolveStatus": "OPTIMAL TIME_LIMIT INTERRUPTED LIMIT CUTOFF INFEASIBLE UNBOUNDED FAILED",
    "henmodel.milp.constraints": (
        "approach_limits duty_limits linear_costs make_variables minimum_approaches stage_balances utility_limits"
    ),
    "henmodel.milp.curves": (
        "approaches_at_kinks heat_by_segment mean_over_sections positions_on_curve temperatures_at_cuts"
    ),
    "henmodel.milp.cuts": "load_limits price_cut",
    "henmodel.milp.flows": "interval_balances",
    "henmodel.milp.index": "flow_range index_slots",
    "henmodel.milp.paper": "approximated_balances mean_differences paper_model stream_areas utility_areas",
    "henmodel.milp.rules": "area_limits branch_limits emission_limit required_matches splits token_duties unit_limit",
    "henmodel.milp.tight": "approaches_at_duty areas duty_segments mean_differences pinch_limit segment_choices",
    "henmodel.solving": "methods",
    "pwlfit": "ArtifactError ENCODINGS FitError MaskWarning ToleranceError Tradeoff atomic jit_cache textfiles",
    "pwlfit.Encoded": "constraints binaries variables rows",
    "pwlfit.Errors": "rmse rmse_percent relative_rmse_percent max_error max_over max_under points",
    "pwlfit.Fit": "dense_errors errors guarantee masked pieces samples",
    "pwlfit.Guarantee": "basis max_over max_under max_relative_percent max_error",
    "pwlfit.Lines": "jumps vertices",
    "pwlfit.Samples": "weights",
    "pwlfit.Size": "binaries variables rows",
    "pwlfit.TradeoffRow": (
        "model size pieces encoding direction binaries variables rows rmse_percent relative_rmse_percent max_error "
        "pareto_rmse_binaries pareto_rmse_rows pareto_max_error_binaries pareto_max_error_rows"
    ),
}

FITTING = (
    "box mask points weights size rmse relative_rmse max_error max_relative_error minimise second_derivative "
    "monotone slopes max_size strict relative side pins seed"
)
# Arguments keep their order up to "*", and are keywords after it. "**" passes further keywords on.
SIGNATURES = {
    "henmodel.Annualisation": "* years interest",
    "henmodel.Case": (
        "* name source currency stages min_approach exchanger_cost hot cold hot_utility cold_utility forbidden "
        "cross_zone matches max_units max_area max_emissions max_branches split_cost existing added_area_cost "
        "repipe_cost max_changes annualisation"
    ),
    "henmodel.Case.plot": "ax",
    "henmodel.Case.replace": "**",
    "henmodel.Case.replace_stream": "name **",
    "henmodel.Case.rows": "table",
    "henmodel.CostLaw": "* fixed area exponent",
    "henmodel.CostLaw.cost": "area",
    "henmodel.Exchanger": (
        "* hot cold stage duty hot_in hot_out cold_in cold_out area hot_share cold_share hot_branch cold_branch "
        "step existing moved"
    ),
    "henmodel.ExistingExchanger": (
        "* name hot cold stage area hot_share cold_share hot_branch cold_branch step duty hot_in hot_out cold_in "
        "cold_out"
    ),
    "henmodel.MatchRule": "* hot cold exchanger_cost required",
    "henmodel.Model.add": "",
    "henmodel.Model.approach": "hot cold stage",
    "henmodel.Model.duty": "hot cold stage",
    "henmodel.Model.exists": "hot cold stage",
    "henmodel.Model.export": "path",
    "henmodel.Model.inlet": "stream stage",
    "henmodel.Model.outlet": "stream stage",
    "henmodel.Model.slots": "hot cold stage",
    "henmodel.Model.solve": "* solver time_limit gap seed workers progress on_progress",
    "henmodel.Network": "* tac streams exchangers",
    "henmodel.Range": "* low high",
    "henmodel.Rating.plot": "ax",
    "henmodel.Rating.rows": "",
    "henmodel.Result.plot": "ax kind",
    "henmodel.Result.rows": "table",
    "henmodel.Result.save": "path",
    "henmodel.Segment": "* t_out duty h approach_contribution",
    "henmodel.Steps.plot": "ax",
    "henmodel.Steps.rows": "",
    "henmodel.Stream": (
        "* name t_in t_out flow_capacity h price flow_price exchanger_cost approach_contribution zone max_duty "
        "emissions max_branches segments fit"
    ),
    "henmodel.Targets.plot": "ax kind",
    "henmodel.Targets.rows": "table",
    "henmodel.bundled_cases": "",
    "henmodel.cheapest_utilities": "case",
    "henmodel.check": "case network",
    "henmodel.create_model": "case * formulation superstructure stages min_approach grid plane_tolerance encoding",
    "henmodel.curve_stream": "kind **",
    "henmodel.load_case": "source **",
    "henmodel.load_result": "path",
    "henmodel.milp.backends.compile_problem": "problem row_names labels",
    "henmodel.milp.backends.export_model": "model path",
    "henmodel.milp.backends.solve_model": (
        "model solver * time_limit gap threads seed start cutoff options on_incumbent on_progress stop"
    ),
    "henmodel.paper.draw_paper": "directory",
    "henmodel.paper.example_fits": "store",
    "henmodel.paper.resolve_paper": "directory cases * only paper_time_limit best_time_limit **",
    "henmodel.pinch_targets": "case states",
    "henmodel.rate": "case network * throughput **",
    "henmodel.retrofit": "case * up_to time_limit progress on_progress **",
    "henmodel.save_case": "case path * overwrite",
    "henmodel.solve": (
        "case * method formulation superstructure solver stages min_approach time_limit seed workers gap budget "
        "grid plane_tolerance encoding cuts start export progress on_progress"
    ),
    "henmodel.study.run_study": "sweeps out * jobs scheduler retry_failed fresh on_run",
    "henmodel.write_rating": "rating directory",
    "henmodel.write_report": "result directory * pdf",
    "henmodel.write_template": "path * existing overwrite",
    "pwlfit.Fit.measured": "x y weights",
    "pwlfit.Fit.plot": "ax kind",
    "pwlfit.Fit.rows": "table",
    "pwlfit.J1": "x_grid y_grid values parity",
    "pwlfit.Lines": "breakpoints values",
    "pwlfit.PlaneDifference": "plus minus box",
    "pwlfit.Planes": "coefficients box curvature",
    "pwlfit.Samples": "x y weights",
    "pwlfit.Store": "read_only cache",
    "pwlfit.Store.cached": "name key make * samples",
    "pwlfit.Tradeoff.plot": "ax error cost",
    "pwlfit.Tradeoff.rows": "",
    "pwlfit.encode": "fit inputs output direction * encoding on off confine name",
    "pwlfit.encode_gurobi": "model fit inputs output direction * on encoding off confine name",
    "pwlfit.encode_linopy": "model fit inputs output direction * on encoding off confine name",
    "pwlfit.encode_pyomo": "model fit inputs output direction * on encoding off confine name",
    "pwlfit.encoding_size": "fit direction encoding",
    "pwlfit.fit_difference": f"x y * {FITTING}",
    "pwlfit.fit_j1": f"x y * grid parity {FITTING}",
    "pwlfit.fit_lines": f"x y * grid curvature jumps {FITTING}",
    "pwlfit.fit_planes": f"x y * curvature {FITTING}",
    "pwlfit.load": "path name",
    "pwlfit.load_bundle": "path",
    "pwlfit.save": "path fits * key samples",
    "pwlfit.save_tradeoff": "rows stem title",
    "pwlfit.tradeoff": "x y * models max_size direction **",
}
LOAD_CASE_KEYWORDS = (
    "min_approach stages exchanger_cost hot_utility cold_utility htc hours default_price credit max_changes "
    "max_units max_branches max_area max_emissions split_cost repipe_cost added_area_cost annualisation existing "
    "join cross_zone unit column skip_column sheet decimal encoding"
)

READING = (
    "--hot-utility --cold-utility --hours --default-price --credit --unit --column --skip-column --sheet --decimal "
    "--encoding --no-join --no-cross-zone"
)
RULES = (
    "--max-changes --max-units --max-branches --max-area --max-emissions --split-cost --repipe-cost "
    "--added-area-cost --annualisation --no-existing"
)
FLAGS = {
    "henmodel": "--version",
    "henmodel solve": (
        "--out --method --formulation --superstructure --solver --stages --min-approach --time-limit --seed "
        "--workers --gap --budget --start --grid --plane-tolerance --milp-encoding --no-cuts --export --quiet "
        f"--exchanger-cost --htc {READING} {RULES}"
    ),
    "henmodel check": f"--min-approach --json --exchanger-cost --htc {READING} {RULES}",
    "henmodel targets": f"--min-approach --json --out --overwrite {READING}",
    "henmodel rate": f"--network --throughput --min-approach --json --out --overwrite --exchanger-cost --htc {READING}",
    "henmodel retrofit": (
        "--out --up-to --time-limit --stages --min-approach --seed --workers --quiet --exchanger-cost --htc "
        f"{READING} {RULES}"
    ),
    "henmodel import": f"--out --min-approach --stages --overwrite --exchanger-cost --htc {READING} {RULES}",
    "henmodel template": "--overwrite --existing",
    "henmodel report": "--out --pdf",
    "henmodel paper": (
        "--out --resolve --case --only --time-limit --paper-time-limit --best-time-limit --solver --seed --workers"
    ),
    "henmodel study": "--set --plan --out --jobs --scheduler --retry-failed --fresh --dry-run",
    "pwlfit fit": (
        "--model --size --rmse --relative-rmse --max-error --max-relative-error --minimise --max-size --out "
        "--curvature --uniform --monotone --min-slope --max-slope --jump --find-jumps --input --value --weights "
        "--relative --side --pin --seed --encoding --direction --decimal --text-encoding --json"
    ),
    "pwlfit eval": "--name --input --decimal --text-encoding",
    "pwlfit show": "--name --plot --json",
    "pwlfit tradeoff": (
        "--out --model --max-size --direction --input --value --weights --relative --side --pin --seed --decimal "
        "--text-encoding"
    ),
}


@pytest.mark.parametrize("owner", NAMES)
def test_names(owner):
    found = resolve_name(owner)
    fields = {*getattr(found, "model_fields", ()), *getattr(found, "__dataclass_fields__", ())}
    for name in set(NAMES[owner].split()) - fields:
        resolve_name(f"{owner}.{name}")


def keywords_of(parameters):
    """A bare `**options` counts for nothing, since it may be there only to refuse what it gets."""
    names = {one.name for one in parameters if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)}
    for one in parameters:
        if get_origin(one.annotation) is Unpack:
            names |= get_args(one.annotation)[0].__annotations__.keys()
    return names


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments(name):
    parameters = [one for one in inspect.signature(resolve_name(name)).parameters.values() if one.name != "self"]
    ordered, _, keywords = (part.split() for part in SIGNATURES[name].removesuffix("**").partition("*"))
    positional = [one.name for one in parameters if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)]
    required = {
        one.name
        for one in parameters
        if one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    }
    assert positional[: len(ordered)] == ordered
    assert set(keywords) <= keywords_of(parameters)
    assert required <= {*ordered, *keywords}
    if SIGNATURES[name].endswith("**"):
        assert parameters[-1].kind is inspect.Parameter.VAR_KEYWORD


def test_the_keywords_of_load_case():
    def is_unknown(keyword):
        # No keyword takes this value, so the message tells a wrong value from a wrong name.
        with pytest.raises(henmodel.InputError) as refusal:
            henmodel.load_case("yee4", **{keyword: object()})
        return "no such option" in str(refusal.value)

    assert list(filter(is_unknown, [*LOAD_CASE_KEYWORDS.split(), "colour"])) == ["colour"]


@pytest.mark.parametrize("line", FLAGS)
def test_flags(line):
    program, *words = line.split()
    command = typer.main.get_command(
        import_module({"henmodel": "henmodel.cli.main", "pwlfit": "pwlfit.cli"}[program]).app
    )
    for word in words:
        command = command.commands[word]
    assert set(FLAGS[line].split()) <= {flag for one in command.params for flag in one.opts + one.secondary_opts}


@pytest.mark.parametrize(
    "line", ["from henmodel.core.costs import itemise", "from henmodel.milp.backends import solve_model"]
)
def test_a_moved_name_can_be_a_programs_first_import(line):
    done = subprocess.run([sys.executable, "-c", line], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
