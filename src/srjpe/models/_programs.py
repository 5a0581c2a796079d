"""The Stan programs that a user can copy into a workspace and edit."""

from dataclasses import dataclass
from pathlib import Path

from srjpe.inference._program import Program


@dataclass(frozen=True)
class Offered:
    """A model's program."""

    group: str
    """The group of settings whose `stan_programs` carries an edited copy to the fit."""
    file: str
    purpose: str

    @property
    def program(self) -> Program:
        """The package's."""
        return Program(Path(__file__).parent / self.file)


OFFERED = {
    "pcap": Offered("pcap", "pcap/pcap.stan", "capture probability"),
    "abundance": Offered("abundance", "abundance/abundance.stan", "fish passing a trap"),
    "plad": Offered("plad", "plad/plad.stan", "a juvenile's run, from its length and date"),
    "stock_recruit": Offered("stock_recruit", "stock_recruit/ricker.stan", "juveniles from spawners"),
    "stock_recruit_pooled": Offered("stock_recruit", "stock_recruit/pooled.stan", "the same, pooled"),
    "inseason": Offered("inseason", "run_timing/simple.stan", "the share of the run that has passed"),
    "beta_curve": Offered("inseason", "run_timing/beta_curve.stan", "the same, as a smooth curve"),
    "survival": Offered("survival", "survival/survival.stan", "smolt survival, from acoustic tags"),
    "tags": Offered("survival", "survival/tags.stan", "what coded-wire tags add to that"),
    "travel_time": Offered("survival", "survival/travel_time.stan", "days from the trap to the Delta"),
    "rearing": Offered("rearing", "rearing/rearing.stan", "fry survival, from returning adults"),
}
