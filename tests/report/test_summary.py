import io

import pytest
from rich.console import Console

from henmodel.options import Options
from henmodel.report import print_summary
from henmodel.report.text import quantity


def summary(result, width=200):
    console = Console(file=io.StringIO(), width=width)
    print_summary(result, console)
    return " ".join(console.file.getvalue().split())


def test_objective_and_exact_cost_are_labelled_side_by_side(make_result):
    result = make_result()
    text = summary(result)
    assert f"Exact cost {result.tac:,.0f} this network, with true LMTDs and areas MILP objective 4,321 approx" in text
    assert "proven for the exact cost; gap 10.00 %" in text
    assert "Note: about H" in text


@pytest.mark.parametrize(
    ("status", "method", "words"),
    [
        ("optimal", "milp", "the approximated model was solved to the gap of 0.01 %"),
        ("optimal", "hybrid", "the exact model was solved"),
        ("converged", "hybrid", "stopped finding cheaper networks"),
        ("time_limit", "milp", "the limit of 60 s was reached"),
        ("interrupted", "hybrid", "stopped early"),
    ],
)
def test_it_says_why_the_run_ended(make_result, status, method, words):
    assert words in summary(make_result(status=status, options=Options(method=method)))


def test_what_a_run_did_not_produce_is_not_shown(make_result):
    text = summary(make_result(milp=None, lower_bound=None, utilities_only=None, alternatives=()), width=80)
    assert "MILP" not in text and "saves" not in text
    assert "proved no bound" in text


def test_a_relaxation_is_not_said_to_have_failed(make_result):
    milp = make_result().milp.model_copy(update={"formulation": "tight relaxation", "objective": None, "gap": None})
    text = summary(make_result(milp=milp))
    assert "MILP objective none the MILP was a relaxation" in text
    assert "no solution" not in text


def test_names_are_neither_markup_nor_terminal_codes(make_result):
    text = summary(make_result(("[bold]H[/x]", ":smile:", "C", "[red]", "Kühler"), notes=("\x1b[2J",)))
    assert all(name in text for name in ("[bold]H[/x]", ":smile:", "[red]", "Kühler"))
    assert "\x1b" not in text


@pytest.mark.parametrize(
    ("value", "written"),
    [(0, "0"), (0.0012346, "0.001235"), (12.5, "12.5"), (100, "100"), (999.96, "1,000"), (4e6, "4,000,000")],
)
def test_quantities_from_watts_to_gigawatts(value, written):
    assert quantity(value) == written
