"""The optimiser's options and their presets."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from app.plant.fields import WHOLE, Flag, Name, Positive, Risk, Section

Fraction = Annotated[float, Field(strict=True, gt=0, lt=1)]
Radius = Annotated[float, Field(strict=True, ge=1e-6, le=100)]
NoiseSource = Literal["known", "estimated"]

PAPER: dict[str, Any] = {
    "acquisition": "ei",
    "lcb_weight": 3.0,
    "kernel": "squared_exponential",
    "learn": "functions",
    "fit": "likelihood",
    "refit_every": 1,
    "acceptance": "ratio",
    "constraint_backoff": 0.0,
    "radius": 0.5,
    "min_radius": 0.001,
    "max_radius": 0.7,
    "gamma_red": 0.8,
    "gamma_inc": 1.2,
    "solver": "ipopt",
    "starts": 20,
    "screen_readings": False,
    "track_drift": False,
}


class Tuning(Section):
    """A preset, and any options that override it. The defaults below are those of the `safe` preset."""

    preset: Literal["safe", "paper"] = "safe"
    seed: Annotated[int, Field(strict=True, ge=0, le=2**53), WHOLE] = 0
    risk: Risk = 0.015
    """The accepted chance that a setpoint breaks a limit."""
    max_loss: Positive | None = None
    """The most that a move may give up against the best point, in the objective's unit. Unset, it follows the data."""
    horizon: Annotated[int, Field(strict=True, ge=1, le=1000), WHOLE] = 35
    """The number of measurements within which a test must be expected to pay for itself."""

    acquisition: Literal["ei", "lcb", "none"] = "lcb"
    lcb_weight: Annotated[float, Field(strict=True, ge=0, le=100)] = 1.0
    incumbent: Literal["lowest_mean", "best_reading"] = "lowest_mean"
    """What expected improvement tries to beat."""

    use_model: Flag = True
    learn: Literal["outputs", "functions"] = "outputs"
    """What gets a GP: each measured output, or the cost and each side of each limit."""
    kernel: Literal["squared_exponential", "matern32", "matern52"] = "matern52"
    fit: Literal["priors", "likelihood"] = "priors"
    """`priors` adds trend terms to the kernel and fits under priors; `likelihood` is plain maximum likelihood."""
    noise: NoiseSource | dict[Name, NoiseSource] = "known"
    """Whether an output's stated `noise` is believed, for all outputs or for each. Unstated noise is estimated."""
    refit_every: Annotated[int, Field(strict=True, ge=1, le=1000), WHOLE] | Literal["auto"] = "auto"
    """Moves between fits of the hyperparameters; `auto` fits when the data has grown or has surprised."""

    constraint_backoff: Annotated[float, Field(strict=True, ge=-10, le=10)] | None = None
    """Standard deviations kept from each limit: 0 uses the mean, a negative number relaxes. Unset, `risk` decides."""

    acceptance: Literal["posterior", "ratio"] = "posterior"
    """`posterior` centres on the best probably feasible point; `ratio` accepts or rejects each move."""
    radius: Radius | Literal["auto", "confidence"] = "auto"
    """The first radius, in inputs scaled to [0, 1]; `confidence` takes it from GPs trained on the history."""
    min_radius: Radius = 0.02
    max_radius: Radius | Literal["auto"] = "auto"
    eta1: Fraction = 0.2
    eta2: Fraction = 0.8
    gamma_red: Fraction = 0.6
    gamma_inc: Annotated[float, Field(strict=True, ge=1, le=10)] = 1.5
    shrink_on_violation: Flag = True
    shrink_on_infeasible: Flag = True
    criticality: Annotated[float, Field(strict=True, gt=0, le=1e100)] | None = None
    """Shrink the radius while it exceeds this multiple of the reduced gradient's norm."""

    memory: Literal["all", "latest", "nearest"] = "all"
    memory_size: Annotated[int, Field(strict=True, ge=2, le=300), WHOLE] = 30
    merge_radius: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.0
    """A newer measurement replaces older ones within this scaled distance."""

    startup: Literal["axes", "sobol"] = "axes"
    probe_size: Annotated[float, Field(strict=True, ge=1e-4, le=0.5)] = 0.05

    solver: Literal["slsqp", "ipopt"] = "slsqp"
    starts: Annotated[int, Field(strict=True, ge=1, le=100), WHOLE] = 3

    screen_readings: Flag = True
    """Set wild readings aside, and treat repeated ones as a change in the plant."""
    track_drift: Flag = True

    def as_text(self) -> str:
        """The same for equal options in every release, because stored states carry its fingerprint."""
        once_implied = {"refit_every": 1, "learn": "functions" if self.preset == "paper" else None}
        implied = {name for name, value in once_implied.items() if getattr(self, name) == value}
        return self.model_dump_json(exclude_defaults=True, exclude=implied)

    @model_validator(mode="before")
    @classmethod
    def _start_from_preset(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("preset") != "paper":
            return data
        # A risk that was asked for must not be silenced by the preset's fixed back-off.
        return PAPER | ({"constraint_backoff": None} if "risk" in data else {}) | data

    @model_validator(mode="after")
    def _check_order(self) -> "Tuning":
        if self.eta1 >= self.eta2:
            raise ValueError(f"Set eta1 ({self.eta1:g}) below eta2 ({self.eta2:g}).")
        is_given = "min_radius" in self.model_fields_set
        if is_given and isinstance(self.max_radius, float) and self.min_radius > self.max_radius:
            raise ValueError(f"Set min_radius ({self.min_radius:g}) no higher than max_radius ({self.max_radius:g}).")
        return self
