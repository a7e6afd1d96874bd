"""Read a result that is about to be shown, and make sure that it is true."""

from pathlib import Path

from henmodel.errors import HenmodelError
from henmodel.network.check import check
from henmodel.network.exchangers import Network
from henmodel.network.result import Result, load_result


def load_verified(path: str | Path) -> Result:
    """Load a result and check every network in it on the exact equations."""
    result = load_result(path)
    networks: dict[str, Network] = {"the network": result}
    networks |= {f"alternative {rank}": network for rank, network in enumerate(result.alternatives, 1)}
    if result.utilities_only:
        networks["the network of utilities alone"] = result.utilities_only
    for label, network in networks.items():
        if faults := check(result.case, network).faults:
            more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
            raise HenmodelError(f"{path}: {label} fails the exact check: {faults[0]}{more}")
    return result
