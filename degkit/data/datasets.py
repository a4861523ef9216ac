"""Example data that ships with degkit."""

from degkit.data.inspections import Inspections


def ontario_pavement() -> Inspections:
    """Seven yearly surveys, 2005 to 2011, of one road section in Ontario.

    The figures are Table 1 of Adegbola & Yuan. DMI, the distress index, falls as the road
    wears; roughness (IRI) and rut depth rise. The table gives no units for the measures.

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
