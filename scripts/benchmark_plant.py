"""Generate a large random plant: python scripts/benchmark_plant.py STREAMS CASE.toml"""

import random
import sys
from pathlib import Path
from typing import Any

import tomli_w


def generated_plant(streams: int, seed: int = 0) -> dict[str, Any]:
    """Half hot and half cold streams between 40 and 400 °C, with two steam levels and cooling water."""
    draw = random.Random(seed)

    def stream(name: str, hot: bool) -> dict[str, Any]:
        low = draw.randint(40, 300)
        high = min(low + draw.randint(20, 180), 400)
        return {
            "name": name,
            "t_in": high if hot else low,
            "t_out": low if hot else high,
            "flow_capacity": round(5 * 20 ** draw.random(), 1),
            "h": round(draw.uniform(0.3, 2), 2),
        }

    return {
        "name": f"generated{streams}",
        "min_approach": 5,
        "exchanger_cost": {"fixed": 8000, "area": 800, "exponent": 0.8},
        "hot": [stream(f"H{index + 1}", True) for index in range(streams // 2)],
        "cold": [stream(f"C{index + 1}", False) for index in range(streams - streams // 2)],
        "hot_utility": [
            {"name": "Furnace", "t_in": 500, "t_out": 450, "h": 0.5, "price": 100},
            {"name": "Steam", "t_in": 250, "t_out": 250, "h": 5, "price": 70},
        ],
        "cold_utility": [{"name": "Water", "t_in": 20, "t_out": 30, "h": 2, "price": 10}],
    }


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    Path(sys.argv[2]).write_text(tomli_w.dumps(generated_plant(int(sys.argv[1]))))
