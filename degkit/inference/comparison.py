"""Ranking fits by AIC."""

import numpy as np
import pandas as pd

from degkit.errors import InputError
from degkit.inference.fit import Fit, likelihood_of


def compare(*fits: Fit) -> pd.DataFrame:
    """Rank fits of the same data by AIC (Akaike, 1974), best first.

    Parameters
    ----------
    *fits : Fit
        Fits of the same readings. Likelihoods of different things cannot be ranked, and are
        refused.

    Returns
    -------
    DataFrame
        A row for each fit, with the columns parameters, loglik, aic, delta_aic and weight.
        delta_aic is the distance from the best: under 2 is a tie, and over 10 is decisive. weight
        is Akaike's weight (Burnham & Anderson, 2002).

    Examples
    --------
    >>> import degkit as dk
    >>> rut = dk.datasets.ontario_pavement()["Rut depth"]
    >>> compare(dk.WienerProcess.fit(rut), dk.GammaProcess.fit(rut))["aic"].round(2).to_dict()
    {'GammaProcess': 4.25, 'WienerProcess': 6.05}
    """
    if not fits:
        raise InputError("There is nothing to compare. Pass fits: compare(fit_a, fit_b).")
    for fit in fits:
        if not isinstance(fit, Fit):
            raise InputError(
                f"compare takes fits, but got a {type(fit).__name__}. "
                "Pass what Model.fit(data) returns, each as its own argument."
            )
    first = fits[0]
    bases = [likelihood_of(fit, "AIC").basis for fit in fits]
    for fit, basis in zip(fits[1:], bases[1:], strict=True):
        if fit.data is not first.data and not _same(fit.data.to_frame(), first.data.to_frame()):
            raise InputError(
                f"{first.name} and {fit.name} were fitted to different readings, so their "
                "likelihoods are not comparable. Fit both to the same data, in the same units."
            )
        if basis != bases[0]:
            raise InputError(
                f"The likelihoods are not comparable: {first.name} has that of {bases[0]}, and "
                f"{fit.name} that of {basis}. If rounding is the difference, give every fit "
                "the same resolution=; otherwise leave one out."
            )
    names = pd.Series([fit.name for fit in fits], name="model")
    repeat = names.groupby(names).cumcount()
    names = names.where(repeat == 0, names + " #" + (repeat + 1).astype(str))
    rows = [(len(fit.params), fit.loglik, fit.aic) for fit in fits]
    table = pd.DataFrame(rows, pd.Index(names), ["parameters", "loglik", "aic"])
    table["delta_aic"] = table["aic"] - table["aic"].min()
    support = np.exp(-table["delta_aic"] / 2)
    return table.assign(weight=support / support.sum()).sort_values("aic", kind="stable")


def _same(a: pd.DataFrame, b: pd.DataFrame) -> bool:
    """Whether two tables hold the same numbers, whatever they are called."""
    x, y = (frame.select_dtypes("number").to_numpy() for frame in (a, b))
    return x.shape == y.shape and np.allclose(x, y, rtol=1e-12, atol=0, equal_nan=True)
