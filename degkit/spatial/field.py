"""`SpatialGammaField`, and the steps that its three methods of fitting share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

from degkit import _checks as check
from degkit.data.spatial import SpatialInspections
from degkit.errors import InputError, warn
from degkit.inference.increments import fixed_power
from degkit.inference.likelihood import Params
from degkit.models.parameters import Power
from degkit.spatial import least_squares, likelihood, two_step
from degkit.spatial.fit import METHODS, M, Method, SpatialFit
from degkit.spatial.history import Histories
from degkit.spatial.least_squares import NumberOrFit, VariogramFit
from degkit.spatial.process import SHARING_KINDS, GammaField, Sharing


@dataclass(frozen=True, kw_only=True, repr=False)
class SpatialGammaField(GammaField):
    r"""A gamma process whose rate varies from place to place.

    .. math:: X(t, z) = \frac{G(t)}{\beta\, e^{\sigma_Y Y(z)}},
              \qquad G(t) \sim \text{gamma}(\alpha t^q, 1)

    G is a gamma process, and Y a standard Gaussian field with a Matérn correlation that does not
    change with age (Oumouni, Schoefs & Castanier, 2019). `mean`, `std`, `quantile`, `cdf` and
    `pdf` describe the damage at any one position.

    Parameters
    ----------
    shape, power : float
        α and q, as in `GammaProcess`.
    rate : float
        β, the median of the local rate.
    variance : float
        σ_Y², the variance of the local rate's logarithm.
    length, smoothness : float
        The correlation length l_c and the smoothness ν, which may be `inf`.
    increments : "shared" or "independent"
        Whether one path G drives all positions, or each has its own. At one position the two
        agree; over an area they do not.

    Examples
    --------
    >>> import numpy as np
    >>> deck = SpatialGammaField(shape=1, rate=1.95, variance=0.6, length=1, smoothness=2)
    >>> round(deck.lifetime(threshold=25).median(), 1)
    49.2
    >>> round(deck.remaining_life(threshold=25, age=2, level=6).median(), 1)
    12.1
    >>> data = deck.simulate(range(31), grid=(np.arange(100), np.arange(40)), units=3, rng=0)
    >>> fit = SpatialGammaField.fit(data)
    >>> round(fit.params["variance"], 1), round(fit.params["length"], 1)
    (0.6, 1.0)
    """

    @classmethod
    def fit(
        cls,
        data: SpatialInspections,
        *,
        method: Method = "moments",
        smoothness: NumberOrFit = 2,
        increments: Sharing = "shared",
        power: Power = 1,
        weighted: bool = True,
    ) -> SpatialFit[Self]:
        """Fit to readings over time and space.

        The methods follow Oumouni, Schoefs & Castanier (2019, section 4).

        Parameters
        ----------
        data : SpatialInspections
            Any number of units, each with its own ages and positions.
        method : "moments", "pseudo" or "mle"
            "moments" fits the variogram, then matches the increments' moments. "pseudo" fits the
            variogram, then maximises the product of the increments' own densities. Neither has
            standard errors or an AIC: use `bootstrap`. "mle" maximises the exact likelihood of
            the whole history, which exists in closed form for shared increments only.
        smoothness, power : number or "fit"
            Fixed at a number, or estimated. "moments" cannot estimate the power.
        increments : "shared" or "independent"
            Which model to fit. You are warned if the readings look like the other.
        weighted : bool
            Whether the variogram is fitted by weighted or by ordinary least squares.

        Returns
        -------
        SpatialFit
            The estimates, with the variogram and its fitted curve.
        """
        shared = check.choice("increments", increments, SHARING_KINDS) == "shared"
        q, nu = fixed_power(power), least_squares.fixed_value("smoothness", smoothness)
        if check.choice("method", method, METHODS) == "moments" and q is None:
            raise InputError('method="moments" needs a known power. Use method="pseudo" or "mle".')
        if method == "mle" and not shared:
            raise InputError(
                "With independent increments the likelihood is an integral over every position at "
                'once, so method="mle" is not available. Use method="moments" or "pseudo".'
            )
        histories = Histories.of(data)
        first_power = q or two_step.guess_power(histories)
        cautions = _other_kind(histories, first_power, shared, method)
        bins, function = two_step.variogram_of(histories), None

        def curve_at(shape: float, power: float) -> VariogramFit:
            nugget = 0 if shared else two_step.nugget_of(histories, shape, power)
            return least_squares.fit_matern(bins, smoothness, nugget, weighted)

        if method == "pseudo":
            found, curve = two_step.pseudo(histories, first_power, q is None, curve_at)
        else:
            if method == "mle" and histories.single_increments:
                found = two_step.across_units(histories, first_power)
            else:
                found = two_step.moments(histories, first_power, together=shared and not cautions)
            curve = curve_at(found["shape"], first_power)
        fixed = {name: v for name, v in (("smoothness", nu), ("power", q)) if v is not None}
        spatial = {name: getattr(curve, name) for name in ("variance", "length", "smoothness")}
        found = {"shape": 0.0, "rate": 0.0, **spatial, "power": first_power} | found
        params = {name: value for name, value in found.items() if name not in fixed}
        if method == "mle":
            params, function = likelihood.maximise(histories, params, fixed, bins)
            best = fixed | params
            curve = VariogramFit(bins, best["variance"], best["length"], best["smoothness"], 0.0)
            curve = replace(curve, notes=least_squares.identifiability_notes(curve, nu is None))
        for note in (*cautions, *curve.notes):
            warn(note)
        notes = [*histories.notes, *cautions, *curve.notes]
        if histories.sign < 0:
            notes.append("The measure falls, so damage is its drop.")
        if function is None:
            notes.append("This method gives no standard errors or AIC. Use bootstrap().")
        refit = partial(cls.fit, method=method, increments=increments, weighted=weighted)
        fit = SpatialFit(
            data=data,
            method=method,
            variogram=curve,
            notes=tuple(notes),
            _params=params,
            _build=partial(_build, cls, increments, fixed),
            _likelihood=function,
            _histories=histories,
            _refit=partial(refit, smoothness=smoothness, power=power),
        )
        _ = fit.model  # so that impossible estimates are refused here
        return fit


def _build(cls: type[M], increments: Sharing, fixed: Params, params: Params) -> M:
    return cls(increments=increments, **{**fixed, **params})


def _other_kind(histories: Histories, power: float, shared: bool, method: str) -> list[str]:
    """Shared increments make every position gain the same share of its total in an interval."""
    between, common = histories.share_errors(power)
    if between + common < 1e-20:
        return []
    apart = (between - shared * histories.rounding()) / (between + common)
    if not shared:
        message = (
            "All positions rise and rest together, so the increments look shared. Independent "
            'ones would overstate what the data shows. Fit with increments="shared".'
        )
        return [message] if apart < 0.02 else []
    message = (
        f"The positions do not rise together, as shared increments require: {apart:.0%} of the "
        'variation in time differs between them. Fit with increments="independent"'
    )
    if apart > 0.2 and method == "mle":
        raise InputError(f'{message} and method="moments" or "pseudo".')
    return [f"{message}."] if apart > 0.2 else []
