import random

import pytest

from henmodel.core.case import Case
from henmodel.core.errors import NoNetworkError
from henmodel.core.evaluate import evaluate
from henmodel.core.network import Draft, Match
from henmodel.core.verify import check
from henmodel.inputs import diagnose


def plant(hot=(), cold=(), hot_utility=(), cold_utility=(), forbidden=(), min_approach=10):
    """Streams are (t_in, t_out, flow_capacity); a utility without the last is conventional."""

    def side(prefix, streams, **extra):
        keys = ("t_in", "t_out", "flow_capacity")
        return [
            dict(zip(keys, one, strict=False), name=f"{prefix}{n}", h=1, **extra) for n, one in enumerate(streams, 1)
        ]

    return Case(
        min_approach=min_approach,
        exchanger_cost={"fixed": 1, "area": 1, "exponent": 1},
        hot=side("H", hot),
        cold=side("C", cold),
        hot_utility=side("UH", hot_utility, price=1),
        cold_utility=side("UC", cold_utility, price=1),
        forbidden=forbidden,
    )


WATER = [(10, 20)]


@pytest.mark.parametrize(
    ("case", "phrases"),
    [
        (
            plant(cold=[(50, 200, 1)], hot_utility=[(205, 205)]),
            ["C1 must reach 200 °C", "UH1 at 205 °C", "only to 195 °C: 5 K short", "approach of 5 K would"],
        ),
        (plant(hot=[(50, -20, 1)], cold_utility=WATER), ["H1 must reach -20 °C", "40 K short", "at -30 °C or colder"]),
        (plant(hot=[(90, 40, 1)]), ["nothing can cool it", "no cold utility"]),
        (plant(hot=[(200, 100, 1)], cold=[(50, 150, 3)]), ["C1 needs 300 kW", "200 kW short", "no hot utility"]),
        (
            plant(hot=[(300, 100, 1)], cold=[(50, 250, 5)], hot_utility=[(210, 210)], cold_utility=WATER),
            ["250 kW of heating above 200 °C", "at most 90 kW: 160 kW short"],
        ),
        (
            plant(cold=[(50, 100, 10)], hot_utility=[(200, [150, 190], [0, 4])]),
            ["300 kW short", "UH1 is limited to a flow capacity of 4 kW/K"],
        ),
        (plant(cold=[(150, 200, 1)], hot_utility=[(300, 140)]), ["UH1 must leave at 140 °C", "C1 by 20 K"]),
        (
            plant(
                hot=[(200, 100, 1)],
                cold=[(20, 80, 1), (20, 90, 1), (20, 80, 9)],
                hot_utility=[(250, 250)],
                cold_utility=WATER,
                forbidden=[("UH1", "C1"), ("C2", "UH1")],
            ),
            ["C1 and C2 need 130 kW", "30 kW short", "forbids UH1 with C1 and UH1 with C2"],
        ),
    ],
)
def test_an_infeasible_plant_is_told_by_how_much(case, phrases):
    with pytest.raises(NoNetworkError) as caught:
        diagnose(case)
    for phrase in phrases:
        assert phrase in str(caught.value)


def is_valid_and_passes(case, *matches):
    diagnose(case)
    return evaluate(case, Draft(tuple(Match(*match) for match in matches))) is not None


def test_a_process_stream_may_reach_what_no_utility_does():
    case = plant(hot=[(300, 200, 1)], cold=[(50, 250, 1)], hot_utility=[(160, 160)])
    assert is_valid_and_passes(case, (0, 0, 1, 100), (1, 0, 2, 100))


def test_a_target_exactly_at_the_approach_is_reached():
    case = plant(cold=[(0, 0.1 + 0.2, 1)], hot_utility=[(0.5, 0.5)], min_approach=0.2)
    assert is_valid_and_passes(case, (0, 0, 0, 0.3))


def test_one_end_of_a_range_is_enough():
    case = plant(cold=[(50, [100, 400], [1, 50])], hot_utility=[(110, 110)])
    assert is_valid_and_passes(case, (0, 0, 0, 50))


@pytest.mark.parametrize("seed", range(300))
def test_a_plant_made_from_a_network_is_never_refused(seed):
    """The network comes first. The case then allows little else: its approach, its matches, its utility flows."""
    rng = random.Random(seed)
    scale = 10.0 ** rng.randint(-3, 6)
    while True:
        pairs = {(rng.randrange(3), rng.randrange(3), rng.randint(1, 3)) for _ in range(rng.randint(1, 6))}
        hots, colds = (sorted({pair[side] for pair in pairs}) for side in (0, 1))
        matches = [Match(hots.index(i), colds.index(j), stage, scale * rng.uniform(5, 90)) for i, j, stage in pairs]
        sides = []
        for side, sign, count in ((0, -1, len(hots)), (1, 1, len(colds))):
            streams = []
            for index in range(count):
                inlet, flow = rng.uniform(-60, 60) - 60 * sign, scale * rng.uniform(1, 4)
                outlet = inlet + sign * sum(match.duty for match in matches if match[side] == index) / flow
                streams.append((inlet, outlet, flow))
            sides.append(streams)
        if network := evaluate(plant(*sides, min_approach=1e-3), Draft(tuple(matches))):
            break
    used = {(unit.hot, unit.cold) for unit in network.exchangers}
    content = plant(*sides, min_approach=min(min(unit.approaches) for unit in network.exchangers)).to_dict()
    everything = [(hot["name"], cold["name"]) for hot in content["hot"] for cold in content["cold"]]
    content["forbidden"] = [pair for pair in everything if pair not in used]
    for stream in content["hot"] + content["cold"]:
        key = rng.choice(["t_in", "t_out", "flow_capacity", None])
        if key:
            spread = stream[key] / 2 if key == "flow_capacity" else 30
            stream[key] = [stream[key] - spread * rng.random(), stream[key] + spread * rng.random()]
    if rng.random() < 0.5:
        side = rng.choice(["hot", "cold"])
        content[f"{side}_utility"] = [content[side].pop() | {"price": 1}]
    case = Case.model_validate(content)
    assert check(case, network).tac is not None
    diagnose(case)
