"""Every rule for how a run's time is shared out, and for when it ends."""

from dataclasses import dataclass

from henmodel.network.result import Status
from henmodel.options import Options
from henmodel.solving.tracker import Tracker

# A first run compiles the search. Even if that eats the whole time limit, the search gets this long.
_SHORTEST_SEARCH = 2.0
# But a compilation that outlasts the time limit by this much has hung.
LONGEST_COMPILATION = 120.0
# The first bounds of the LPs are weak and improve quickly, so a short budget waits for them.
_SHORTEST_BOUND = 0.7
_FEW_SLOTS = 26


@dataclass(frozen=True)
class Schedule:
    """Seconds after the start of the solver's process, which has `seconds` in all. `is_small` plants end quickly."""

    seconds: float
    is_small: bool

    # With the method milp.

    @property
    def first_bound(self) -> float:
        return min(0.05 * self.seconds, 1.0 if self.is_small else 10.0)

    @property
    def solver_alone(self) -> float:
        """After this the tight model's solver gets help, as soon as it has any network."""
        return 0.5 * self.seconds if self.is_small else 0.0

    @property
    def improving_end(self) -> float:
        return 0.4 * self.seconds

    @property
    def exploring_end(self) -> float:
        return 0.8 * self.seconds

    @property
    def branching_length(self) -> float:
        return min(0.1 * self.seconds, 12.0)

    # Beside the search.

    def prices_first(self, slots: int) -> float:
        """With a gap to prove. Refined fits are quicker on a tiny plant, and on others wait until the prices stall."""
        return min(0.2 * self.seconds, 8.0) if slots <= _FEW_SLOTS else self.seconds

    def proving_length(self, *, to_the_gap: bool) -> float:
        """A small plant's search is over in seconds, and the bound should not keep its user waiting."""
        unhurried = 0.0 if self.is_small else min(self.seconds / 4, 15.0)
        return self.seconds if to_the_gap else min(max(0.1 * self.seconds - 1, 8.0, unhurried), self.seconds)


def proof_gap(options: Options) -> float:
    """The proven gap at which work on the bound stops. With fixed fits, the option `gap` is the solver's."""
    return 0.03 if options.method == "milp" and not options.refine else options.wanted_gap


def bound_starts_on_one_core(options: Options) -> float:
    """The bound waits for the search to converge, or this long. Its process needs a few seconds to get anywhere."""
    limit = options.time_limit
    return max(0.4 * limit, min(0.7 * limit, limit - 4))


@dataclass(frozen=True)
class HybridState:
    """How far the two parts of a hybrid run have come. `searched` and `proved` are the seconds of work so far."""

    searched: float
    search_converged: bool
    search_ended: bool
    proved: float
    bound_ended: bool


def hybrid_status(options: Options, tracker: Tracker, state: HybridState) -> Status | None:
    """Why a hybrid run ends now, if it does."""
    left, proven = options.time_limit - tracker.seconds, tracker.within(options.optimal_gap)
    bound_is_done = state.bound_ended or tracker.within(options.wanted_gap)
    if state.search_ended and (bound_is_done or (options.budget is not None and state.proved > _SHORTEST_BOUND)):
        return "optimal" if proven else "converged"
    if options.budget is None and proven:
        return "optimal"
    if options.budget is None and state.search_converged and left > 1 and bound_is_done:
        return "converged"
    had_its_chance = state.search_ended or state.searched >= min(_SHORTEST_SEARCH, options.time_limit / 2)
    return "time_limit" if left <= (0 if had_its_chance else -LONGEST_COMPILATION) else None


def milp_status(options: Options, tracker: Tracker, *, solved: bool) -> Status:
    """Why a run of the MILP alone has ended."""
    if tracker.within(options.optimal_gap) if options.refine else solved and not tracker.contradicted:
        return "optimal"
    return "time_limit" if tracker.seconds > 0.95 * options.time_limit - 1 else "converged"
