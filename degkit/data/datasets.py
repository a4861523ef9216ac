"""Example data that ships with degkit, and public data that does not."""

from dataclasses import replace
from pathlib import Path

from degkit.data.inspections import Inspections
from degkit.data.public import fetch
from degkit.data.reading.reader import read_inspections

__all__ = ["PIPES", "PUMPS", "fetch", "ontario_pavement", "simulated_pipes", "simulated_pumps"]

PUMPS = Path(__file__).parent / "examples" / "simulated_pumps.csv"
PIPES = PUMPS.with_name("simulated_pipes.csv")


def ontario_pavement() -> Inspections:
    """Seven yearly surveys, 2005 to 2011, of one road section in Ontario.

    The figures are Table 1 of Adegbola & Yuan. DMI, the distress index, falls as the road
    wears; roughness (IRI) and rut depth rise. The table gives no units for the measures.

    Returns
    -------
    Inspections
        One unit with three measures, aged in years from 2005.

    Examples
    --------
    >>> ontario_pavement().measures
    ('DMI', 'IRI', 'Rut depth')
    """
    return Inspections.from_columns(
        unit=["Ontario"] * 7,
        time=range(7),
        readings={
            "DMI": [9.49, 9.03, 8.73, 8.54, 7.83, 7.51, 7.02],
            "IRI": [1.12, 1.21, 1.29, 1.35, 1.44, 1.54, 1.68],
            "Rut depth": [3.49, 4.56, 4.85, 5.44, 5.76, 5.99, 6.61],
        },
        time_unit="years",
        notes=("Source: Adegbola & Yuan, Table 1. Age 0 is the survey of 2005.",),
    )


def simulated_pumps() -> Inspections:
    """Simulated impeller wear of 14 pumps that wear at different rates; 5 mm is failure.

    Each pump follows a gamma process with shape 0.008 per hour. Its rate is its own, drawn
    from a gamma distribution with mean 10 per mm and COV 0.3. The readings are exact.

    Returns
    -------
    Inspections
        Wear in mm, by hours of running.

    Examples
    --------
    >>> data = simulated_pumps()
    >>> len(data.units), data.time_unit, data.level_unit
    (14, 'hours', 'mm')
    """
    note = "Simulated data: no real pump was measured."
    return replace(read_inspections(PUMPS), notes=(note,))


def simulated_pipes() -> Inspections:
    """Simulated wall loss of 16 pipes, read yearly with measurement error; 4 mm is failure.

    All pipes follow one gamma process, with shape 2 per year and rate 10 per mm. Each
    reading has a normal error with standard deviation 0.15 mm, so some go backwards.

    Returns
    -------
    Inspections
        Wall loss in mm, by years in service.

    Examples
    --------
    >>> simulated_pipes().units[:2]
    ('001', '002')
    """
    note = "Simulated data: no real pipe was measured. Age counts from the in-service date."
    return replace(read_inspections(PIPES, in_service="In service"), notes=(note,))
