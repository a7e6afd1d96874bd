import pytest

from henmodel.inputs import load_case
from henmodel.paper.published import STUDIES


def duty(streams):
    return sum(stream.flow_capacity.low * abs(stream.t_in.low - stream.t_out.low) for stream in streams)


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: f"cs{study.number}")
def test_transcribed_loads_close_the_energy_balance(study):
    case = load_case(f"cs{study.number}-base")
    designs = {name: run.design for name, run in study.runs.items()} | study.literature
    # Its published loads are about 1 MW out of balance.
    designs.pop("Existing plant", None)
    # Rounding, and in case 3 the two flow capacities on which the sources differ.
    slack = {1: 1.01, 2: 15, 3: 60}[study.number]
    for design in designs.values():
        assert design.cooling - design.heating == pytest.approx(duty(case.hot) - duty(case.cold), abs=slack)
        if design.recovered is not None:
            assert design.recovered + design.heating == pytest.approx(duty(case.cold), abs=slack)
